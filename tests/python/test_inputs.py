"""Each kind of input gives the fit of the plain array, or a clear refusal."""

import datetime
import warnings

import fomo
import numpy as np
import pandas as pd
import polars as pl
import pytest

PLAIN = {"drift": 1, "diffusion": 0, "short_memory": False}


def quiet_fit(x, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fomo.FomoWarning)
        return fomo.fit(x, **{**PLAIN, **keys})


@pytest.fixture(scope="module")
def counts(trap):
    """Whole numbers, which every type holds exactly."""
    return np.round(200 * trap) + 1000


KINDS = {
    "list": list,
    "tuple": tuple,
    "float32": lambda x: x.astype(np.float32),
    "longdouble": lambda x: x.astype(np.longdouble),
    "int16": lambda x: x.astype(np.int16),
    "uint64": lambda x: x.astype(np.uint64),
    "big-endian": lambda x: x.astype(">f8"),
    "objects": lambda x: x.astype(object),
    "strided": lambda x: np.repeat(x, 3)[::3],
    "backwards": lambda x: x[::-1].copy()[::-1],
    "one column": lambda x: x[:, None],
    "pandas": pd.Series,
    "nullable": lambda x: pd.Series(x).astype("Int64"),
    "arrow": lambda x: pd.Series(x).astype("float64[pyarrow]"),
    "pandas frame": lambda x: pd.DataFrame({"x": x}),
    "polars": pl.Series,
    "polars frame": lambda x: pl.DataFrame({"x": x}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_real_array_is_the_same_series(counts, kind):
    assert quiet_fit(KINDS[kind](counts)).nll == quiet_fit(counts).nll


def test_every_spelling_of_a_gap_is_the_same_gap(trap):
    is_missing = np.isin(np.arange(len(trap)), [1000, 1001, 2000])
    with_nan = np.where(is_missing, np.nan, trap)
    with_none = [None if missing else value for value, missing in zip(trap, is_missing, strict=True)]
    expected = quiet_fit(with_nan)
    assert expected.steps == len(trap) - 1 - 5
    spellings = [
        (np.ma.array(np.where(is_missing, 1e20, trap), mask=is_missing), {}),
        (with_none, {}),
        (pd.Series(with_none, dtype="Float64"), {}),
        (pl.Series(with_none), {}),
        (np.where(is_missing, -999, trap), {"missing": [-999]}),
        (trap[~is_missing], {"time": np.flatnonzero(~is_missing)}),
    ]
    assert [quiet_fit(x, **keys).nll for x, keys in spellings] == [expected.nll] * len(spellings)


@pytest.mark.parametrize(
    ("index", "dt", "unit", "after"),
    [
        (pd.date_range("2000-01-01", periods=601, freq="D"), 1, "day", "2001-08-24"),
        (pd.date_range("2000-01-01", periods=601, freq="6h"), 0.25, "day", "2000-05-30T06"),
        (pd.date_range("1950-01-01", periods=601, freq="MS"), 1, "month", "2000-02-01"),
        (pd.period_range("1950-01", periods=601, freq="M"), 1, "month", "2000-02-01"),
        (pd.date_range("2000-01-01", periods=601, freq="D", tz="Europe/Berlin"), 1, "day", "2001-08-24"),
        (pd.date_range("2000-03-20", periods=601, freq="h", tz="Europe/Berlin"), 1 / 24, "day", "2000-04-14T01"),
    ],
)
def test_dates_give_the_step_and_the_times_of_a_forecast(trap, index, dt, unit, after):
    x = trap[:601]
    forms = [(pd.Series(x, index), {}), (pd.Series(x, index)[::-1], {}), (x, {"time": index})]
    if isinstance(index, pd.DatetimeIndex):
        forms += [(pl.DataFrame({"when": index.to_series(), "x": x}), {}), (x, {"time": list(index.to_pydatetime())})]
    for series, keys in forms:
        fit = quiet_fit(series, **keys)
        assert (fit.dt, fit.time_unit) == (pytest.approx(dt), unit)
        assert fit.nll == pytest.approx(quiet_fit(x, dt=dt).nll, rel=1e-9)
        assert fit.forecast(1, paths=100).time[0] == np.datetime64(after)


def test_durations_are_seconds_and_plain_dates_are_days(trap):
    assert quiet_fit(pd.Series(trap, pd.to_timedelta(np.arange(len(trap)) * 20, "ms"))).dt == pytest.approx(0.02)
    days = [datetime.date(2000, 1, 1) + datetime.timedelta(7 * n) for n in range(len(trap))]
    assert quiet_fit(pd.Series(trap, days)).dt == 7


def test_holes_in_an_index_of_numbers_are_gaps(trap):
    x = pd.Series(trap).drop([1500, 1501])
    with pytest.warns(fomo.FomoWarning, match="time=False") as caught:
        assert fomo.fit(x, dt=0.05, **PLAIN).steps == len(x) - 2
    assert caught[0].filename == __file__
    assert quiet_fit(x, time=False).steps == len(x) - 1


def test_coordinates_are_tracks_that_share_one_model(trap):
    pair = np.column_stack([trap[:1500], trap[1500:3000]])
    pooled = quiet_fit(trap[:3000], track=np.repeat(["a", "b"], 1500))
    assert quiet_fit(pair).nll == quiet_fit(np.asfortranarray(pair)).nll == pooled.nll
    assert pooled.steps == 2998


def test_an_input_joins_the_drift_and_a_forecast_asks_for_it(trap):
    rain = np.random.default_rng(1).normal(size=len(trap))
    fit = quiet_fit(pd.DataFrame({"x": trap, "rain": rain}), inputs={"u": "rain"})
    weight = fit.coefficients.estimate[list(fit.coefficients.name).index("u")]
    assert fit.drift(0.3, u=2) - fit.drift(0.3, u=1) == pytest.approx(weight)
    assert len(fit.forecast(3, inputs={"u": [1, 2, 3]}).mean) == 3
    with pytest.raises(ValueError, match="`u`"):
        fit.forecast(3)


def test_a_track_that_fails_is_a_row_and_stops_no_other(trap):
    with pytest.warns(fomo.FomoWarning, match="2 tracks could not be fitted, such as 'short'"):
        fits = fomo.fit_each({"long": trap[:200], "short": trap[:2], "empty": [], 7: trap[200:500]}, free=True)
    assert list(fits) == ["long", 7] and list(fits.failures) == ["short", "empty"]
    assert list(pd.DataFrame(fits.table).status == "ok") == [True, False, False, True]
    assert "short" not in fits and fits[7].hurst == quiet_fit(trap[200:500], free=True, **dict.fromkeys(PLAIN)).hurst


@pytest.mark.parametrize(
    ("x", "keys", "error", "words"),
    [
        ("series.csv", {}, TypeError, "array of real numbers"),
        (["1", "2"], {}, TypeError, "not text"),
        ([1j, 2j], {}, TypeError, "complex"),
        ([[1, 2], [3]], {}, ValueError, "fit_each"),
        (np.zeros((2, 500)), {}, ValueError, "x.T"),
        (np.zeros((5, 5, 5)), {}, ValueError, "shape"),
        ([], {}, ValueError, "x"),
        ([1.0] * 100, {}, ValueError, "x"),
        ([np.nan] * 100, {}, ValueError, "x"),
        ([0, 1, np.inf, 2] * 30, {}, ValueError, r"x\[2\]"),
        (pd.DataFrame({"y": [1.5, 0.2, 0.7], "x": [3.1, 4, 1]}), {}, ValueError, "value="),
        (None, {"hurst": 1.2}, ValueError, "^hurst = 1.2 is out of range"),
        (None, {"hurst": [0.3, 0.7]}, TypeError, "one value"),
        (None, {"hurst": {"from": 0.3, "to": 0.7, "step": 0.2}}, ValueError, "one value"),
        (None, {"dt": -1}, ValueError, "^dt = -1"),
        (None, {"drift": 99}, ValueError, "^drift.polynomial = 99"),
        (None, {"drift": "-x"}, ValueError, "fixed"),
        (None, {"drift": {"terms": [np.sin]}}, TypeError, "formula as text"),
        (None, {"drift": {"terms": ["sin(y)"]}}, ValueError, "y"),
        (None, {"exposur": 1}, TypeError, "did you mean `exposure`"),
        (None, {"path": "x.csv"}, TypeError, "unexpected keyword"),
        (None, {"method": "markov", "hurst": 0.7}, ValueError, "no place in a markov"),
        (None, {"free": True, "drift": 1}, ValueError, "free"),
        (None, {"time": [1, 2]}, ValueError, "3001 samples"),
        (None, {"season": -3}, ValueError, "^season=-3"),
        (None, {"trend": "yes"}, TypeError, "True or False"),
        (None, {"threads": 0}, ValueError, "threads"),
        (None, {"drift": {"terms": ["x", "2*x"]}}, fomo.FitError, "singular"),
    ],
)
def test_bad_input_is_refused_in_pythons_words(trap, x, keys, error, words):
    with pytest.raises(error, match=words) as caught:
        fomo.fit(trap if x is None else x, **keys)
    assert not any(word in str(caught.value) for word in ["--", "estimators.", "fomo:", "[data]"])


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"steps": 0}, ValueError),
        ({"steps": 1e12}, ValueError),
        ({"hurst": "fit"}, TypeError),
        ({"seed": -1}, ValueError),
        ({"member": 0.5}, ValueError),
        ({"drift": "x^3", "x0": 5}, fomo.FitError),
    ],
)
def test_a_bad_model_is_refused(keys, error):
    with pytest.raises(error):
        fomo.simulate(**{"drift": "-x", "diffusion": 1, "hurst": 0.5, "steps": 100, **keys})


def test_no_keyword_and_no_series_is_a_panic(trap):
    rng = np.random.default_rng(5)
    names = ["dt", "drift", "diffusion", "hurst", "lags", "ma1", "exposure", "bridge", "every", "scale", "transform"]
    names += ["deseason", "increments", "reverse", "season", "free", "start", "missing", "unwrap", "flat", "units"]
    values = [0, 1, 2, -1, 0.5, 1e300, np.nan, np.inf, 2**70, True, "fit", "auto", "", "ln(x)", "\0\x7f", [], {}]
    values += [{"period": 7}, {"bins": 3}, {"fixed": "1/x"}]
    fitted = 0
    for _ in range(600):
        keys = {str(name): values[rng.integers(len(values))] for name in rng.choice(names, rng.integers(3))}
        x = trap[: rng.choice([1, 3, 12, 150])] * rng.choice([1, 1, 1e-200, 1e200])
        x[rng.random(len(x)) < rng.choice([0, 0.3])] = np.nan
        try:
            fitted += bool(str(quiet_fit(x, **keys)))
        except (ValueError, TypeError):
            continue
    assert fitted > 20
