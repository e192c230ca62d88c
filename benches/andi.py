"""Scores `runner fit --free` on four experiments of the second AnDi challenge, drawn by its own generator.

    pip install andi-datasets==2.1.13 ipython 'pyarrow<18'
    python benches/andi.py SEED...

It prints the challenge's Jaccard index of the change points, and its mean error of alpha over paired segments.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from andi_datasets.datasets_challenge import challenge_phenom_dataset
from scipy import optimize

RUNNER = Path(__file__).resolve().parents[1] / "target" / "release" / "runner"
MOVIES = 3
# A change point counts if it is found within this many frames.
NEAR = 10

EXPERIMENTS: dict[str, dict[str, Any]] = {
    "three states": {
        "model": "multi_state",
        "Ds": np.array([[0.15, 0.01], [0.33, 0.001], [0.95, 0.01]]),
        "alphas": np.array([[1, 0.0001]] * 3),
        "M": np.array([[0.946, 0.024, 0.03], [0.016, 0.92, 0.064], [0.037, 0.14, 0.823]]),
        "return_state_num": True,
    },
    "traps": {
        "model": "immobile_traps",
        "Ds": [1, 0.1],
        "alphas": np.array([1, 0.005]),
        **{"r": 0.4, "Nt": 500, "Pb": 0.7, "Pu": 1 / 60},
    },
    "confinement": {
        "model": "confinement",
        "Ds": np.array([[1, 0.1], [0.01, 0.001]]),
        "alphas": np.array([[1, 0.005], [0.2, 0.001]]),
        **{"r": 2, "Nc": 150, "trans": 0.1},
    },
    "two states": {
        "model": "multi_state",
        "Ds": np.array([[0.1, 0.1], [1, 0.01]]),
        "alphas": np.array([[0.7, 0.1], [1.2, 0.01]]),
        "M": np.array([[59 / 60, 1 / 60], [0.05, 0.95]]),
        "return_state_num": True,
    },
}


def draw(experiment: dict[str, Any]) -> pd.DataFrame:
    """The columns traj_idx, frame, x and y, and the true alpha and D of each frame."""
    settings = {"N": 100, "T": 200, "L": 1.8 * 128} | experiment
    fields = challenge_phenom_dataset(dics=[settings] * MOVIES, return_timestep_labs=True)[0]
    joined = pd.concat(field.assign(traj_idx=field.traj_idx + 1000 * movie) for movie, field in enumerate(fields))
    return joined.astype({"traj_idx": int, "frame": int}).round(4)


def fit(tracks: pd.DataFrame) -> pd.DataFrame:
    """The segments that the runner finds from the positions alone."""
    with tempfile.TemporaryDirectory() as folder:
        tracks[["traj_idx", "frame", "x", "y"]].to_csv(Path(folder) / "tracks.csv", index=False)
        command = [str(RUNNER), "fit", "tracks.csv", "--free", "--value", "x,y", "--no-report"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return pd.read_parquet(Path(folder) / "results" / "tracks" / "segments.parquet")


def scores(tracks: pd.DataFrame, segments: pd.DataFrame) -> tuple[float, float]:
    hits, misses, errors = 0, 0, []
    for label, truth in tracks.groupby("traj_idx"):
        found = segments[segments.track == str(label)]
        real = np.r_[0, 1 + np.flatnonzero(np.diff(truth[["alpha", "D"]], axis=0).any(axis=1)), len(truth)]
        told = np.r_[0, found.start.to_numpy()[1:] - truth.frame.iloc[0], len(truth)]
        apart = np.minimum(abs(real[1:-1, None] - told[1:-1]), NEAR)
        paired = int(np.sum(apart[optimize.linear_sum_assignment(apart)] < NEAR))
        hits += paired + (len(real) == len(told) == 2)
        misses += len(real) + len(told) - 4 - 2 * paired
        common = np.maximum(np.minimum(real[1:, None], told[1:]) - np.maximum(real[:-1, None], told[:-1]), 0)
        rows, columns = optimize.linear_sum_assignment(-common / (np.diff(real)[:, None] + np.diff(told) - common))
        errors += list(abs(truth.alpha.to_numpy()[real[rows]] - found.alpha.to_numpy()[columns]))
    return hits / (hits + misses), float(np.mean(errors))


def main() -> None:
    rows = []
    for seed in sys.argv[1:]:
        np.random.seed(int(seed))  # The generator draws from the global state.
        for name, experiment in EXPERIMENTS.items():
            tracks = draw(experiment)
            segments = fit(tracks)
            rows.append((name, segments.state.nunique(), *scores(tracks, segments)))
    table = pd.DataFrame(rows, columns=["experiment", "states", "jaccard", "alpha_error"])
    print(table.groupby("experiment", sort=False).agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
