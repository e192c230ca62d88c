"""Several equations, from an array or a frame."""

import pickle

import fomo
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::fomo.FomoWarning")


@pytest.fixture(scope="module")
def frame():
    """v drives u."""
    v = fomo.simulate("-0.5*x", "1", hurst=0.4, dt=0.1, steps=3000, seed=1)
    noise = np.diff(fomo.simulate(0, 1, hurst=0.7, dt=0.1, steps=3000, seed=2))
    u = np.zeros_like(v)
    for n, step in enumerate(noise):
        u[n + 1] = u[n] + 0.1 * (2 * v[n] - u[n]) + step
    return pd.DataFrame({"u": u, "v": v})


@pytest.fixture(scope="module")
def system(frame):
    return fomo.fit_system(frame, ["u", "v"], dt=0.1)


def test_it_finds_the_link_and_each_h(system):
    assert system.links == [("v", "u")]
    for name, hurst in [("u", 0.7), ("v", 0.4)]:
        lower, upper = system[name].hurst_range
        assert lower < hurst < upper


def test_a_matrix_a_frame_and_the_runner_agree(frame, system, runner, tmp_path):
    assert repr(fomo.fit_system(frame.to_numpy(), ["u", "v"], dt=0.1)) == repr(system)
    frame.to_csv(tmp_path / "pair.csv", index=False)
    said = runner("fit", "pair.csv", "--system", "u,v", "--dt", 0.1, "--out", "out")
    assert said.splitlines()[:3] == repr(system).splitlines()[:3]
    assert fomo.load(tmp_path / "out")["u"].hurst == pytest.approx(system["u"].hurst)


def test_a_saved_system_runs_on_as_the_fit_does(system, tmp_path):
    system.save(tmp_path / "fit.json")
    for copy in (fomo.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(system))):
        np.testing.assert_allclose(copy.forecast(5)["u"].mean, system.forecast(5)["u"].mean)
        np.testing.assert_allclose(copy.simulate(20)["v"], system.simulate(20)["v"])


def test_the_bootstrap_and_the_holdout_are_the_runners_and_are_saved(frame, runner, tmp_path):
    frame.to_csv(tmp_path / "pair.csv", index=False)
    flags = ["--bootstrap=4", "--holdout=0.2", "--horizons=1,4", "--dt=0.1"]
    runner("fit", "pair.csv", "--system=u,v", *flags, "--out=out", "--no-report")
    tried = fomo.fit_system(frame, ["u", "v"], dt=0.1, bootstrap=4, holdout=0.2, horizons=[1, 4])
    tried.save(tmp_path / "fit.json")

    def table(name, variable, estimator="best"):
        rows = pd.read_parquet(tmp_path / "out" / f"{name}.parquet")
        return rows[(rows.estimator == estimator) & (rows.variable == variable)]

    for copy in (tried, fomo.load(tmp_path / "fit.json")):
        for variable, fit in copy.items():
            np.testing.assert_allclose(fit.bootstrap.spread, table("parameters", variable).spread, rtol=1e-4)
            skill = pd.DataFrame(fit.skill)
            assert len(skill) == 6
            for label, rows in skill.groupby("estimator"):
                columns = ["horizon", "origins", "rmse", "crps", "coverage"]
                np.testing.assert_allclose(rows[columns], table("skill", variable, label)[columns], rtol=1e-6)
        assert "Out of sample, for v" in repr(copy)


def test_unlike_columns_are_sent_to_fit_system(frame):
    with pytest.warns(fomo.FomoWarning, match="do not share one model.*fomo.fit_system"):
        fomo.fit(frame.to_numpy(), drift=1, diffusion=0, short_memory=False)
