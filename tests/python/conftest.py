"""FOMO_RUNNER names the runner to compare with. By default it is the one that `cargo build --release` makes."""

import os
import subprocess
from pathlib import Path

import fomo
import matplotlib
import pytest

ROOT = Path(__file__).resolve().parents[2]

matplotlib.use("agg")


@pytest.fixture
def binary():
    return os.environ.get("FOMO_RUNNER", ROOT / "target" / "release" / "runner")


@pytest.fixture
def runner(binary, tmp_path):
    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def trap():
    """A short series that any fit settles."""
    return fomo.simulate("-x", "1", hurst=0.7, dt=0.05, steps=3000, seed=1)


@pytest.fixture(scope="session")
def fitted(trap):
    return fomo.fit(trap, dt=0.05, drift=1, diffusion=0, short_memory=False)
