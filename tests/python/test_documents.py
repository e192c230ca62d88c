"""Every Python example in the manual runs. The blocks of one page run in order, as in one session."""

import doctest
import re
from pathlib import Path

import fomo
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[2]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if blocks(page, "python")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, runner, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = blocks(page, "python")
    study = [ROOT / "experiments/double_well.toml", "--set=model.steps=5000"]
    if "results/double_well/" in "".join(code):
        runner("run", *study, "--set=ensemble.size=2")
    if "results/path/" in "".join(code):
        runner("simulate", *study, "--set=model.hurst=0.65", "--out=path.csv")
        runner("fit", "path.csv", "--value=x")
    session = {}
    for block in code:
        exec(compile(block, page.name, "exec"), session)
    plt.close("all")
    assert len(session) > 1
    if page.name == "python.md":
        assert blocks(page, "text")[0].splitlines()[0] in capsys.readouterr().out


def test_the_example_of_the_package_runs():
    assert doctest.testmod(fomo) == (0, 3)
