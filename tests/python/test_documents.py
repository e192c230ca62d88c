"""Every example in the manual runs. The blocks of one page run in order, as in one session.

FOMO_DATA is the folder with the third-party series that some pages fit.
"""

import doctest
import json
import os
import re
import shlex
import subprocess
from decimal import Decimal
from pathlib import Path

import fomo
import matplotlib.pyplot as plt
import pandas as pd
import pytest
import xarray as xr

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
THIRD_PARTY = ["GISP2_d18O.csv", "TG_STAID000054.txt", "Water.txt", "XRO_indices_oras5.nc"]
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """Each call of the runner, with the lines of its output that are shown."""
    found = []
    for block in blocks(page, "console|sh"):
        for line in block.splitlines():
            if line.removeprefix("$ ").startswith("runner "):
                found.append((shlex.split(line.removeprefix("$ "), comments=True)[1:], []))
            elif block.startswith("$ ") and line not in ("", "…"):
                found[-1][1].append(line)
    return found


def is_same_line(shown, printed):
    """Another processor may round the last digit the other way."""
    pairs = zip(map(Decimal, NUMBER.findall(shown)), map(Decimal, NUMBER.findall(printed)), strict=True)
    return NUMBER.sub("0", shown) == NUMBER.sub("0", printed) and all(
        abs(one - other) <= Decimal(1).scaleb(one.as_tuple().exponent) for one, other in pairs
    )


def write_field(path):
    cells = [[fomo.simulate("-0.3*x", "1", hurst=h, steps=5999, seed=k) for k in range(3)] for h in (0.5, 0.8)]
    coordinates = {"lat": [50.0, 52.5], "lon": [10.0, 12.5, 15.0], "time": pd.date_range("2000-01-01", periods=6000)}
    xr.DataArray(cells, coordinates, name="tas", attrs={"units": "K"}).to_netcdf(path)


def test_a_line_with_another_number_or_word_differs():
    assert is_same_line("H = 0.63 in 20", "H = 0.64 in 20")
    assert not is_same_line("H = 0.63 in 20", "H = 0.65 in 20")
    assert not is_same_line("H = 0.63 in 20", "H = 0.63 of 20")


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_print_what_it_shows(page, binary, tmp_path):
    calls = commands(page)
    for name in {word for words, _ in calls for word in words}.intersection(THIRD_PARTY):
        if "FOMO_DATA" not in os.environ:
            pytest.skip(f"needs {name} in FOMO_DATA")
        (tmp_path / name).symlink_to(Path(os.environ["FOMO_DATA"]).resolve() / name)
    write_field(tmp_path / "tas.nc")
    for words, shown in calls:
        done = subprocess.run([binary, *words], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        printed = iter((done.stdout + done.stderr).splitlines())
        for line in shown:
            assert any(is_same_line(line, own) for own in printed), f"{line}\nis not in\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_of_a_page_run(page, runner, tmp_path, monkeypatch, capsys):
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


def test_the_manual_names_the_fields_of_a_saved_fit(tmp_path, trap):
    fomo.fit(trap, dt=0.05, cycles=[10], level="trend").save(tmp_path)
    fit = json.loads((tmp_path / "fit.json").read_text())["fits"][0]
    parts = [fit, fit["drift"], fit["drift"]["basis"], *map(fit.get, ["memory_range", "features", "findings", "data"])]
    page = (ROOT / "docs/saved-fits.md").read_text()
    assert [name for part in parts for name in part if f"`{name}`" not in page] == []
