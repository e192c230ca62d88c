"""What a fit offers, and how it behaves among threads and processes."""

import json
import multiprocessing
import os
import pickle
import signal
import threading

import fomo
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from fomo._wording import in_python

pytestmark = pytest.mark.filterwarnings("ignore::fomo.FomoWarning")


def test_the_band_follows_from_the_covariance(fitted):
    x = np.array([[-1.0, 0.0], [0.5, 2.0]])
    powers = np.stack([np.ones_like(x), x], axis=-1)
    errors = np.sqrt(np.einsum("...i,ij,...j", powers, fitted.covariance[:2, :2], powers))
    values = powers @ fitted.coefficients.estimate[:2]
    np.testing.assert_allclose(fitted.drift(x), values)
    np.testing.assert_allclose(fitted.drift_band(x), [values - 1.959964 * errors, values + 1.959964 * errors], 1e-6)
    np.testing.assert_allclose(np.sqrt(np.diag(fitted.covariance)), fitted.coefficients.std_error)
    assert isinstance(fitted.diffusion(0.0), float) and np.isnan(fitted.diffusion(np.nan))


def test_the_residuals_are_white_and_a_markov_fits_are_not(trap, fitted):
    def is_white(fit):
        return abs(np.corrcoef(fit.residuals[1:], fit.residuals[:-1])[0, 1]) < 4 / np.sqrt(fit.steps)

    assert is_white(fitted)
    assert not is_white(fomo.fit(trap, dt=0.05, method="markov", short_memory=False))


def test_tables_go_into_pandas_and_polars(trap, fitted):
    each = fomo.fit_each([trap[:100], trap[100:200], trap[:2]], free=True)
    for table in [fitted.coefficients, fitted.derived, fitted.checks, fitted.forecast(3), each.table]:
        assert list(pd.DataFrame(table).columns) == pl.DataFrame(table).columns == list(table)
        assert pl.Object not in pl.DataFrame(table).dtypes


def test_a_pickle_keeps_everything_and_a_file_all_but_the_data(tmp_path, trap):
    keys = {"drift": 1, "diffusion": 0, "bootstrap": 2, "holdout": 0.1}
    fit = fomo.fit(np.where(np.arange(len(trap)) == 99, np.nan, trap), dt=0.05, trend=True, **keys)
    fit.save(tmp_path / "own.json")
    pickled, loaded = pickle.loads(pickle.dumps(fit)), fomo.load(tmp_path / "own.json")
    assert str(pickled) == str(loaded) == str(fit) and "Trend:" in str(fit)
    np.testing.assert_array_equal(pickled.residuals, fit.residuals)
    for copy in [pickled, loaded]:
        assert (copy.verdict, copy.hurst_range) == (fit.verdict, fit.hurst_range)
        np.testing.assert_array_equal(copy.forecast(4).upper, fit.forecast(4).upper)
        for name in ["derived", "checks", "features", "spectrum", "bootstrap", "skill"]:
            pd.testing.assert_frame_equal(pd.DataFrame(getattr(copy, name)), pd.DataFrame(getattr(fit, name)))
    assert pickle.loads(pickle.dumps(fit.forecast(2))).notes == fit.forecast(2).notes
    with pytest.raises(ValueError, match="residuals=True"):
        _ = loaded.residuals
    fit.save(tmp_path / "own.json", residuals=True)
    np.testing.assert_array_equal(fomo.load(tmp_path / "own.json").residuals, fit.residuals)


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "damaged"), ('{"format_version": 99}', "newer"), ('{"format_version": 2, "fits": []}', "")],
)
def test_a_bad_file_is_refused(tmp_path, text, words):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=words or None):
        fomo.load(tmp_path)


def test_load_takes_the_fit_that_is_named_or_the_only_one_or_best(tmp_path, fitted):
    fitted.save(tmp_path)
    saved = json.loads((tmp_path / "fit.json").read_text())
    [only] = saved["fits"]
    names = [("1", "fomo"), ("1", "best"), ("2", "fomo"), ("3", "fomo"), ("3", "markov")]
    saved["fits"] = [
        {**only, "estimator": label, "data": {**only["data"], "group": group}, "nll": place}
        for place, (group, label) in enumerate(names)
    ]
    (tmp_path / "fit.json").write_text(json.dumps(saved))
    for place, keys in enumerate([{"group": "1", "estimator": "fomo"}, {"group": 1}, {"group": 2}]):
        assert fomo.load(tmp_path, **keys).nll == place
    for keys, words in [({}, "group="), ({"group": 4}, "group="), ({"group": 3}, "estimator=")]:
        with pytest.raises(ValueError, match=words):
            fomo.load(tmp_path, **keys)


def test_a_users_text_stays_text_in_a_notebook(trap):
    name = "<script>$x$"
    fit = fomo.fit(pd.Series(trap, name=name), drift=1, diffusion=0, short_memory=False)
    for shown in [fit, fit.forecast(2), fomo.fit_each({name: trap[:50]}, free=True)]:
        assert "<script>" not in shown._repr_html_()
    assert "&lt;script&gt;" in fit.forecast(2)._repr_html_()


def test_a_fit_shows_its_figure_in_a_notebook_and_leaves_none_open(fitted):
    assert "<img" in fitted._repr_html_() and not plt.get_fignums()


def test_plots_go_onto_the_given_axes(trap, fitted):
    figure, axes = plt.subplots(1, 5)
    fitted.plot(axes[:2], color="red")
    fitted.forecast(5).plot(axes[2])
    fomo.dfa(fomo.simulate("-x", 1, hurst=0.7, steps=20_000)).plot(axes[3])
    fomo.fit_each([trap[:100], trap[100:200]], free=True).plot(axes[4])
    figure.canvas.draw()
    x, f = axes[0].lines[0].get_data()
    np.testing.assert_array_equal(f, fitted.drift(x))
    assert all(ax.lines for ax in axes) and plt.get_fignums() == [figure.number]
    plt.close(figure)


def test_the_threads_change_no_number(trap):
    one, three = (fomo.fit(trap, dt=0.05, threads=threads) for threads in (1, 3))
    assert (one.hurst_range, one.nll) == (three.hurst_range, three.nll)
    np.testing.assert_array_equal(one.forecast(5, threads=1).mean, three.forecast(5, threads=3).mean)


def plain_fit(x):
    return fomo.fit(x, dt=0.05, drift=1, diffusion=0, short_memory=False)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_can_fit_after_its_parent_has(trap, fitted):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        fits = pool.map_async(plain_fit, [trap, trap]).get(timeout=120)
    assert [fit.nll for fit in fits] == [fitted.nll] * 2


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_another_thread_runs_during_a_fit_and_its_ctrl_c_stops_it(fitted):
    x = fomo.simulate("-x", 1, hurst=0.7, dt=0.05, steps=1e6, exposure=1, substeps=4)
    # The timer can fire only if the GIL is free. Left alone, this fit takes many minutes.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        fomo.fit(x, dt=0.05, exposure="fit", substeps=64, drift=3, diffusion=2, threads=1)
    assert len(fitted.forecast(2).mean) == 2


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("fomo: estimators.best.lags = 9 is out of range", "lags = 9 is out of range"),
        ("to fit fewer samples, set every = 10 (--every 10)", "to fit fewer samples, set every = 10"),
        ("set increments = true (--increments)", "set increments = True"),
        ("add --hurst 0.20 --measurement-sigma fit", 'add hurst=0.20, measurement_sigma="fit"'),
        ("a lower degree (--drift 1 --diffusion 0).", "a lower degree (drift=1, diffusion=0)."),
        ("write { period = 7 }", 'write {"period": 7}'),
    ],
)
def test_keys_and_flags_become_keywords(message, expected):
    assert in_python(message) == expected


def test_a_cycle_and_a_fault_are_found_and_the_forecast_has_the_cycle():
    steps = np.arange(3001)
    x = fomo.simulate("-0.3*x", 0.5, hurst=0.5, steps=3000, seed=1) + 3 * np.sin(2 * np.pi * steps / 50)
    x[1000] += 12
    fit = fomo.fit(x)
    assert list(zip(fit.features["kind"], fit.features["at"], strict=True)) == [("cycle", 50), ("outlier", 1000)]

    # After 20 steps x has forgotten its start. The cycle is good to about 0.05, and so is the mean of the paths.
    forecast = fit.forecast(70, quantiles=[0.025])
    assert forecast.mean[20:] == pytest.approx(3 * np.sin(2 * np.pi * np.arange(3021, 3071) / 50), abs=0.3)
    assert forecast["q0.025"] == pytest.approx(forecast.lower)
    assert fit.forecast(70, sum=True).mean == pytest.approx(np.cumsum(forecast.mean))
    assert "cycle" not in list(fomo.fit(x, cycles=False, short_memory=False).features["kind"])
