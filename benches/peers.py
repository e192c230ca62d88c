"""The verdict beside the estimators that people use instead, on the same series: time, error and coverage.

    cargo install --locked --path . && pip install . hector-ts pyelw whittlehurst
    pip install --no-deps stochastic==0.6.0    # the release that whittlehurst can import beside numpy 2
    python benches/peers.py [SERIES_OF_EACH_KIND]

Hector is slow, so it gets only the first series of each H, and of those kinds that its model has.
"""

import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import fomo
import numpy as np
from numpy.typing import NDArray
from pyelw import LWLFC
from whittlehurst import whittle

Series = NDArray[np.float64]
# H and its 95% range. What an estimator does not give is NaN.
Estimate = tuple[float, float, float]

STEPS = 8000
HURSTS = (0.3, 0.5, 0.7)
SPEC = f"""
seed = 2031
ensemble.size = 1000
estimators.unused = {{ method = "markov", drift.polynomial = 1, diffusion.polynomial = 0 }}
[model]
drift = "-0.12*x"
diffusion = "0.5"
dt = 1
steps = {STEPS}
burn_in = 2000
"""
KINDS = {
    "clean": [],
    "seasons": ["cycles=[{ period = 365.25, amplitude = 1.5 }]"],
    "a trend": ["level='2*t/8000'"],
    "jumps": ["jumps={ count = 3, size = 1.5 }"],
    "outliers": ["outliers={ share = 0.005, size = 6 }"],
    "blur": ["substeps=16", "exposure=1"],
    "two wells": ["drift='0.05*x - 0.03*x^3'", "diffusion='0.2'"],
}
HECTOR_KINDS = ("clean", "seasons", "a trend")
HECTOR_SECONDS = 30
HECTOR_CONTROL = """DataFile series.mom
DataDirectory .
OutputFile fitted.mom
PhysicalUnit mm
periodicsignals 365.25 182.625
NoiseModels ARFIMA
AR_p 1
MA_q 0
Verbose no
"""


def verdict(x: Series) -> Estimate:
    fit = fomo.fit(x, threads=1)
    return fit.hurst, *(fit.hurst_range or (math.nan, math.nan))


def whittle_of_values(x: Series) -> Estimate:
    hurst = float(whittle(x - x.mean()))
    # It gives no error. This is the asymptotic one for fGn near H = ½.
    reach = 1.96 * 0.65 / math.sqrt(len(x))
    return hurst, hurst - reach, hurst + reach


def hou_perron(power: float) -> Callable[[Series], Estimate]:
    """With N^power frequencies. The package's default is 0.8."""

    def estimate(x: Series) -> Estimate:
        found = LWLFC().fit(x, m=int(len(x) ** power))
        hurst, reach = found.d_hat_ + 0.5, 1.96 * found.ase_
        return hurst, hurst - reach, hurst + reach

    return estimate


def dfa(x: Series) -> Estimate:
    try:
        found = fomo.dfa(x, threads=1)
    except fomo.FitError:
        return math.nan, math.nan, math.nan
    return found.hurst, *found.hurst_range


def hector(x: Series) -> Estimate:
    """ARFIMA(1, d, 0), with a trend and a year of 365.25 steps. No answer if it runs out of time."""
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"{50_000 + day} {value}\n" for day, value in enumerate(x))
        Path(folder, "series.mom").write_text(f"# sampling period 1.0\n{rows}")
        Path(folder, "estimatetrend.ctl").write_text(HECTOR_CONTROL)
        one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        try:
            subprocess.run(
                ["estimatetrend"], cwd=folder, env=one_thread, check=True, capture_output=True, timeout=HECTOR_SECONDS
            )
        except subprocess.TimeoutExpired:
            return math.nan, math.nan, math.nan
        found = json.loads(Path(folder, "estimatetrend.json").read_text())
    return found["NoiseModel"]["ARFIMA"]["d"] + 0.5, math.nan, math.nan


ESTIMATORS: dict[str, Callable[[Series], Estimate]] = {
    "fomo.fit": verdict,
    "Hou–Perron, N^0.8": hou_perron(0.8),
    "Hou–Perron, N^0.5": hou_perron(0.5),
    "DFA": dfa,
    "whittlehurst": whittle_of_values,
    "Hector": hector,
}


def all_series(count: int) -> Iterator[tuple[str, float, int, Series]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(SPEC)
        for kind, keys in KINDS.items():
            for hurst, member in ((hurst, member) for hurst in HURSTS for member in range(count)):
                sets = [f"--set=model.{key}" for key in [f"hurst={hurst}", *keys]]
                command = ["runner", "simulate", "model.toml", "--out=x.csv", "--overwrite", f"--member={member}"]
                subprocess.run([*command, *sets], cwd=folder, check=True, capture_output=True)
                yield kind, hurst, member, np.loadtxt(Path(folder, "x.csv"), delimiter=",", skiprows=1)[:, 1]


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def describe(name: str, rows: Series) -> str:
    is_clean, truth, hurst, lower, upper, seconds = rows.T
    holds = (lower <= truth) & (truth <= upper)
    claims = ((lower > 0.5) | (upper < 0.5))[truth == 0.5]
    shares = [holds[is_clean == 1], holds[is_clean == 0], claims, (lower > 0.5)[truth == 0.7]]
    shown = ["-" if np.isnan(lower).all() else f"{share.mean():.0%}" for share in shares]
    error = np.nanmedian(abs(hurst - truth))
    cells = [name, str(len(rows)), str(np.isnan(hurst).sum()), f"{1e3 * seconds.mean():.0f}", f"{error:.3f}", *shown]
    return " | ".join(cells)


def main(count: int) -> None:
    warnings.simplefilter("ignore")
    rows: dict[str, list[list[float]]] = {name: [] for name in ESTIMATORS}
    for kind, hurst, member, x in all_series(count):
        for name, estimate in ESTIMATORS.items():
            if estimate is not hector or (member == 0 and kind in HECTOR_KINDS):
                start = cpu_seconds()
                rows[name].append([kind == "clean", hurst, *estimate(x), cpu_seconds() - start])
    print("estimator | series | no answer | CPU ms | median error | holds H: clean | others | false memory | finds 0.7")
    for name, own in rows.items():
        print(describe(name, np.array(own)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
