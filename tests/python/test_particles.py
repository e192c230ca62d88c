"""Particle tracks from Python: the same states as the runner's, which survive saving."""

import pickle

import fomo
import numpy as np
import pandas as pd
import pytest

STATES = [{"diffusion_constant": 0.02, "dwell": 20}, {"dwell": 30}]


@pytest.fixture(scope="module")
def tracks():
    frame = pd.DataFrame(fomo.simulate_tracks(40, 60, states=STATES, measurement_sigma=0.1, seed=1))
    return frame.assign(track="spot " + frame.track.astype(str))


def test_states_and_segments_are_the_runners(tracks, runner, tmp_path):
    fit = fomo.fit(tracks, value=["x", "y"], free=True)
    assert str(fit).startswith("The particles switch between 2 states") and fit.verdict == "unsettled"
    tracks.to_parquet(tmp_path / "tracks.parquet")
    runner("fit", "tracks.parquet", "--free", "--value", "x,y", "--out", "out")
    for name, table in {"states": fit.states, "segments": fit.segments}.items():
        theirs = pd.read_parquet(tmp_path / "out" / f"{name}.parquet")
        pd.testing.assert_frame_equal(pd.DataFrame(table), theirs[list(table)], check_dtype=False)

    fit.save(tmp_path / "fit.json")
    for again in (fomo.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(pd.DataFrame(again.segments), pd.DataFrame(fit.segments))


def test_the_segments_follow_the_drawn_states(tracks):
    segments = pd.DataFrame(fomo.fit(tracks, value=["x", "y"], free=True, states=2).segments)
    steps = tracks[tracks.t > 0].merge(segments, on="track", suffixes=("", "_found")).query("start < t <= end")
    # A switch every 25 steps, each placed to within a step or two.
    assert len(steps) == 40 * 60 and (steps.state == steps.state_found).mean() > 0.92


def test_errors_come_from_columns_or_an_array(tracks):
    for errors in ("error", np.full((len(tracks), 2), 0.1)):
        fit = fomo.fit(tracks.assign(error=0.1), value=["x", "y"], free=True, errors=errors)
        assert fit.states.localisation_error == pytest.approx([0.1, 0.1])
    with pytest.raises(ValueError, match="simulate_tracks"):
        fomo.simulate(0, 1, hurst=0.5, steps=10, tracks=3)
