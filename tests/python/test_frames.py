"""A data frame gives what the runner gives for the same table, and a series is paired with x by its index."""

import datetime

import fomo
import numpy as np
import pandas as pd
import polars as pl
import pytest
from test_inputs import quiet_fit

DAYS = pd.date_range("2001-01-01", periods=900)
KEPT = np.delete(np.arange(900), [300, 301, 602])


def tracks(x):
    rows = pd.DataFrame({"frame": np.arange(900) % 300, "x": x, "particle": np.arange(900) // 300})
    return rows.drop([40, 41, 500]).sort_values(["frame", "particle"])


FRAMES = {
    "dates as text": lambda x: pd.DataFrame({"when": DAYS.strftime("%d.%m.%Y"), "x": x}).iloc[KEPT[::-1]],
    "an index of text": lambda x: pd.DataFrame({"x": x}, DAYS.strftime("%Y-%m-%d")).iloc[KEPT],
    "date objects": lambda x: pd.DataFrame({"when": DAYS.date, "x": x}).iloc[KEPT],
    "a date and a clock": lambda x: pd.DataFrame(
        {"date": DAYS.date[np.arange(900) // 24], "clock": [datetime.time(n % 24) for n in range(900)], "x": x}
    ).iloc[KEPT],
    "a numeric time": lambda x: pd.DataFrame({"time": np.arange(900) * 0.25, "x": x}).iloc[KEPT],
    "singles": lambda x: pd.DataFrame({"t": np.arange(900) / 10, "x": x}, dtype="float32"),
    "nanoseconds": lambda x: pd.DataFrame({"t": pd.date_range("2020", periods=900, freq="250ns"), "x": x}),
    "a zone": lambda x: pd.DataFrame({"x": x}, pd.date_range("2021-03-10", periods=900, freq="h", tz="CET")),
    "the newest year first": lambda x: pd.DataFrame({"x": x}, pd.RangeIndex(2020, 1120, -1)),
    "an age": lambda x: pd.DataFrame({"Age (yr BP)": np.arange(900) * 20, "x": x}),
    "particles": tracks,
    "trackpy": lambda x: tracks(x).set_index("frame"),
    "two levels": lambda x: tracks(x).set_index(["particle", "frame"]),
    "unlinked spots": lambda x: tracks(x).replace({"particle": {2: -1}}),
    "labels of any name": lambda x: tracks(x).rename(columns={"particle": "k"}),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_gives_what_the_runner_gives_for_its_file(trap, runner, tmp_path, kind):
    frame = FRAMES[kind](trap[:900])
    frame.to_parquet(tmp_path / "table.parquet")
    flags = "--value x --drift 1 --diffusion 0 --short-memory false --no-report --out out"
    runner("fit", "table.parquet", *flags.split())
    expected = fomo.load(tmp_path / "out", estimator="fomo")
    has_index = frame.index.names != [None] or kind in ("an index of text", "a zone", "the newest year first")
    for table in [frame, *([] if has_index else [pl.from_pandas(frame)])]:
        fit = quiet_fit(table, value="x")
        assert (fit.steps, fit.dt, fit.nll) == (expected.steps, expected.dt, pytest.approx(expected.nll, rel=1e-12))
    # Control: the rows as they stand are another series.
    plain = quiet_fit(frame.x.to_numpy())
    assert (plain.dt, plain.nll) != (expected.dt, pytest.approx(expected.nll, rel=1e-6))


def test_trackpy_may_keep_the_frame_as_a_column_too(trap):
    frame = tracks(trap[:900])
    expected = quiet_fit(frame, value="x")
    assert quiet_fit(frame.set_index("frame", drop=False), value="x").nll == expected.nll
    fits = fomo.fit_each(frame.set_index("frame", drop=False), by="particle", value="x", free=True)
    alone = fomo.fit_each({k: own.set_index("frame").x for k, own in frame.groupby("particle")}, free=True)
    assert {k: fit.nll for k, fit in fits.items()} == {k: fit.nll for k, fit in alone.items()} and len(fits) == 3


def test_groups_keep_their_labels_and_spots_without_a_track_are_none(trap):
    frame = tracks(trap[:900])
    for labels, expected in [({0: 0.5, 1: -1, 2: 2}, [0.5, 2]), ({0: "a", 1: None, 2: "c"}, ["a", "c"])]:
        with pytest.warns(fomo.FomoWarning, match="left out"):
            fits = fomo.fit_each(frame.assign(particle=frame.particle.map(labels)), by="particle", free=True)
        assert list(fits) == expected and not fits.failures


def test_a_series_is_paired_with_x_by_its_index(trap):
    x = pd.Series(trap[:900], DAYS)
    for role, own in [("track", np.arange(900) // 300), ("time", np.arange(900) * 2), ("inputs", trap[900:1800])]:

        def fit(given, role=role):
            return quiet_fit(x, **{role: {"u": given} if role == "inputs" else given})

        paired = pd.Series(own, DAYS)
        assert fit(paired.sample(frac=1, random_state=1)).nll == fit(own).nll == fit(pd.Series(own)).nll
        with pytest.raises(ValueError, match="shares no label"):
            fit(paired.shift(5000, freq="D"))
    assert quiet_fit(x, inputs={"u": pd.Series(trap[:800], DAYS[100:])}).steps == 799


def test_an_index_of_dates_beats_a_column_of_dates_or_durations(trap):
    frame = pd.DataFrame({"x": trap[:900]}, DAYS).iloc[KEPT]
    expected = quiet_fit(frame).nll
    for other in [pd.date_range("2024", periods=len(frame), freq="h"), pd.to_timedelta(np.arange(len(frame)), "s")]:
        assert quiet_fit(frame.assign(other=other), value="x").nll == expected


def test_a_masked_time_is_no_time(trap):
    for times in [DAYS.to_numpy(), np.arange(900)]:
        with pytest.raises(ValueError, match=r"x\[7\]"):
            fomo.fit(trap[:900], time=np.ma.array(times, mask=np.arange(900) == 7))


def test_a_doubt_names_the_keyword_that_settles_it(trap):
    frame = pd.DataFrame({"id": np.arange(900) // 300, "x": trap[:900]})
    with pytest.raises(ValueError, match="track=False"):
        fomo.fit(frame, value="x")
    assert [quiet_fit(frame, value="x", track=track).steps for track in (False, "id")] == [899, 897]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_workbook_that_pandas_wrote_keeps_its_dates_around_1900(trap, runner, tmp_path, engine):
    spans = [("1900-01-01", "D"), ("1899-10-01", "D"), ("1899-12-20", "6h"), ("1900-01-01", "MS")]
    for start, frequency in [*spans, ("1890-01-01", "MS"), ("1890-01-01", "ME"), ("1800-01-01", "YS")]:
        frame = pd.DataFrame({"date": pd.date_range(start, periods=200, freq=frequency), "x": trap[:200]})
        frame.to_excel(tmp_path / "book.xlsx", index=False, engine=engine)
        runner("fit", "book.xlsx", "--drift=1", "--diffusion=0", "--short-memory=false", "--no-report", "--out=out")
        fits = [fomo.load(tmp_path / "out", estimator="fomo"), quiet_fit(frame)]
        assert len({(fit.steps, fit.dt, fit.forecast(1, paths=100).time[0]) for fit in fits}) == 1, (start, frequency)
