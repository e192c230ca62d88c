"""The package and the runner give the same numbers."""

import json
from pathlib import Path

import fomo
import numpy as np
import pandas as pd
import polars as pl
import pytest
import tomllib

pytestmark = pytest.mark.filterwarnings("ignore::fomo.FomoWarning")

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
DATA_SPECS = [path for path in sorted(FIXTURES.glob("*.toml")) if "[data]" in path.read_text()]
# The two are compiled apart, so their sums may round apart.
SAME = {"rtol": 1e-7, "atol": 0}


def read_csv(path):
    return pl.read_csv(path, comment_prefix="#", null_values="NA", infer_schema_length=None)


def assert_same_coefficients(fit, table):
    assert list(fit.coefficients.name) == list(table.name)
    np.testing.assert_allclose(fit.coefficients.estimate, table.estimate, **SAME)
    np.testing.assert_allclose(fit.coefficients.std_error, table.std_error, **SAME)


@pytest.mark.parametrize("member", [0, 3])
@pytest.mark.parametrize(
    "keys", [{}, {"ma1": 0.3, "burn_in": 50}, {"exposure": 1, "substeps": 4, "measurement_sigma": 0.1}]
)
def test_a_seed_gives_the_runners_path(runner, tmp_path, member, keys):
    model = {"drift": "a*x - x^3", "diffusion": "0.5", "hurst": 0.3, "dt": 0.01, "steps": 500, **keys}
    lines = [f"{name} = {json.dumps(value)}" for name, value in model.items()]
    others = ["x0 = { uniform = [-1, 1] }", "parameters = { a = 2 }"]
    (tmp_path / "model.toml").write_text("\n".join(["seed = 7", "ensemble = { size = 4 }", "[model]", *lines, *others]))
    runner("simulate", "model.toml", "--member", member, "--out", "path.parquet")
    model.update(x0={"uniform": [-1, 1]}, parameters={"a": 2}, member=member)
    expected = pd.read_parquet(tmp_path / "path.parquet").x
    np.testing.assert_allclose(fomo.simulate(**model, seed=7), expected, rtol=0, atol=1e-12)
    assert not np.allclose(fomo.simulate(**model, seed=8), expected)


@pytest.mark.parametrize("path", DATA_SPECS, ids=lambda path: path.stem)
def test_each_fixture_has_the_runners_fit(runner, tmp_path, path):
    spec = tomllib.loads(path.read_text())
    runner("run", path, "--out", "out", "--no-report")
    coefficients = pd.read_parquet(tmp_path / "out" / "coefficients.parquet")
    frame = read_csv(FIXTURES / spec["data"].pop("path"))
    top = {key: spec[key] for key in ("convention", "dfa") if key in spec}
    for label, keys in spec["estimators"].items():
        # A spec has none of the defaults that suit the data.
        plain = {"short_memory": False, "bridge": 0}
        fit = fomo.fit(frame, **{**plain, **top, **spec["data"], **keys})
        assert_same_coefficients(fit, coefficients[coefficients.estimator == label])


def test_the_default_fit_is_best_and_so_is_all_that_is_drawn_from_it(runner, tmp_path):
    days = pd.date_range("2001-01-01", periods=3001)
    x = pd.Series(fomo.simulate("-0.1*x", "1", hurst=0.7, steps=3000, seed=2), days, name="x")
    x = (x + 3 * np.sin(2 * np.pi * np.arange(3001) / 365.25)).drop(days[500:520])
    x.rename_axis("date").to_csv(tmp_path / "days.csv")
    printed = runner("fit", "days.csv", "--value", "x", "--deseason", "365.25", "--trend", "--out", "out")
    fit = fomo.fit(x, deseason={"period": 365.25}, trend=True)

    def table(name):
        return pd.read_parquet(tmp_path / "out" / f"{name}.parquet").query("estimator == 'best'")

    memory = table("memory").iloc[0]
    assert (fit.verdict, fit.short_memory) == (memory.verdict, memory.chosen)
    np.testing.assert_allclose([fit.hurst, *fit.hurst_range], [memory.estimate, memory.lower, memory.upper], **SAME)
    assert_same_coefficients(fit, table("coefficients"))
    np.testing.assert_allclose(fit.derived.estimate, table("derived").estimate, **SAME)
    np.testing.assert_allclose(fit.checks.p_value, table("checks").p_value, rtol=1e-5)
    curve = table("curves").query("term == 'drift'")
    np.testing.assert_allclose(fit.drift_band(curve.x), [curve.lower, curve.upper], rtol=1e-6, atol=1e-9)
    assert str(fit).splitlines()[0] in printed

    runner("forecast", "out", "--horizon", 5, "--below", 0, "--seed", 4)
    forecast = fit.forecast(5, below=0, seed=4)
    assert forecast.time[0] == days[-1] + pd.Timedelta(days=1)
    for own in [forecast, fomo.load(tmp_path / "out").forecast(5, below=0, seed=4)]:
        for column in ["mean", "sd", "lower", "median", "upper", "crossed"]:
            np.testing.assert_allclose(own[column], table("forecast")[column], rtol=1e-6)

    runner("simulate", "out", "--steps", 100, "--out", "drawn.csv")
    np.testing.assert_allclose(fit.simulate(100), read_csv(tmp_path / "drawn.csv")["x"], rtol=0, atol=1e-5)


def test_the_runner_reads_a_saved_fit(runner, tmp_path, fitted):
    fitted.save(tmp_path)
    runner("passage", "fit.json", "--from", -0.5, "--to", 0.5, "--exact-parameters")
    passage = fitted.passage(-0.5, 0.5, exact_parameters=True)
    assert passage.mean == pytest.approx(pd.read_parquet(tmp_path / "passage.parquet")["mean"][0], rel=1e-6)
    assert passage.data.passages > 0 and list(passage.table.source) == ["fit", "data"]


def test_each_track_has_the_runners_fit(runner, tmp_path):
    def coordinate(member):
        return fomo.simulate(0, 1, hurst=0.3 + 0.05 * member, steps=60, measurement_sigma=0.2, member=member)

    parts = [pd.DataFrame({"id": f"p{k}", "x": coordinate(2 * k), "y": coordinate(2 * k + 1)}) for k in range(4)]
    frame = pd.concat(parts)
    frame.to_csv(tmp_path / "tracks.csv", index=False)
    runner("fit", "tracks.csv", "--value", "x,y", "--by", "id", "--free", "--no-time", "--out", "out")
    expected = pd.read_parquet(tmp_path / "out" / "groups.parquet").query("estimator == 'best'")
    by_column = fomo.fit_each(frame, by="id", value=["x", "y"], free=True)
    as_list = fomo.fit_each([part[["x", "y"]].to_numpy() for part in parts], free=True)
    assert list(by_column) == list(expected.group) and list(as_list) == [0, 1, 2, 3]
    for column in ["alpha", "lower", "upper", "diffusion_constant", "measurement_sigma"]:
        for fits in [by_column, as_list]:
            np.testing.assert_allclose(fits.table[column], expected[column], **SAME)


def test_dfa_is_the_runners(runner, tmp_path):
    x = fomo.simulate("-x", "1", hurst=0.7, steps=20_000, seed=3)
    pd.DataFrame({"x": x}).to_csv(tmp_path / "x.csv", index=False)
    runner("fit", "x.csv", "--hurst", "dfa", "--drift", 1, "--diffusion", 0, "--out", "out", "--no-report")
    expected = pd.read_parquet(tmp_path / "out" / "dfa.parquet").iloc[0]
    found = fomo.dfa(x)
    np.testing.assert_allclose([found.hurst, found.prefactor], [expected.estimate, expected.prefactor], **SAME)
    assert found.scales == (expected.from_steps, expected.to_steps)
    assert fomo.fit(x, hurst="dfa", drift=1, diffusion=0).hurst == found.hurst


def test_the_bootstrap_the_holdout_and_the_spectrum_are_the_runners(runner, tmp_path, trap):
    pd.DataFrame({"x": trap}).to_csv(tmp_path / "x.csv", index=False)
    flags = ["--bootstrap=6", "--seed=3", "--holdout=0.2", "--horizons=1,4", "--drift=1", "--diffusion=0"]
    runner("fit", "x.csv", "--dt=0.05", *flags, "--out=out", "--no-report")
    fit = fomo.fit(trap, dt=0.05, bootstrap=6, seed=3, holdout=0.2, horizons=[1, 4], drift=1, diffusion=0)

    def table(name, estimator="best"):
        return pd.read_parquet(tmp_path / "out" / f"{name}.parquet").query("estimator == @estimator")

    for column in ["bias", "spread"]:
        np.testing.assert_allclose(fit.bootstrap[column], table("parameters")[column], rtol=1e-4)
    skill = pd.DataFrame(fit.skill)
    assert len(skill) == 6
    for label, rows in skill.groupby("estimator"):
        columns = ["horizon", "origins", "rmse", "crps", "coverage"]
        np.testing.assert_allclose(rows[columns], table("skill", label)[columns], rtol=1e-6)
    np.testing.assert_allclose(fit.spectrum.model, table("spectra").model, rtol=1e-6)
    loaded = fomo.load(tmp_path / "out")
    assert list(loaded.checks.verdict) == list(fit.checks.verdict)
