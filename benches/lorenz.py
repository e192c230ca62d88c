"""The choice of terms on Lorenz's system, beside that of the package SFI, which assumes white noise.

    cargo build --release && pip install StochasticForceInference pyarrow && python benches/lorenz.py

Each path is written to a file, and both tools choose among all products up to degree 2, with p = 0.001.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from SFI import OverdampedLangevinInference, TrajectoryCollection
from SFI.bases import monomials_up_to

ROOT = Path(__file__).resolve().parents[1]
PATHS = 10
DT = 0.005
TRUE_TERMS = {("x", "x"), ("x", "y"), ("y", "x"), ("y", "y"), ("y", "x*z"), ("z", "z"), ("z", "x*y")}
# At this place, each product of up to two variables has a value of its own.
PLACE = {"x": 2.0, "y": 3.0, "z": 5.0}
PRODUCTS = {1: "1", 2: "x", 3: "y", 5: "z", 4: "x^2", 6: "x*y", 10: "x*z", 9: "y^2", 15: "y*z", 25: "z^2"}

# The variable of an equation, and a term in its drift.
Terms = set[tuple[str, str]]


def runner(*arguments: object) -> None:
    subprocess.run([ROOT / "target/release/runner", *map(str, arguments)], check=True, capture_output=True)


def by_fomo(file: Path) -> tuple[Terms, float]:
    out = file.with_suffix("")
    runner("fit", file, "--system", "x,y,z", "--drift", 2, "--short-memory", "false", "--threads", 1, "--out", out)
    kept = pd.read_parquet(out / "coefficients.parquet").query("estimator == 'fomo' and term == 'drift'")
    seconds = pd.read_parquet(out / "fits.parquet").query("estimator == 'fomo'").seconds.sum()
    return set(zip(kept.variable, kept.name, strict=True)), seconds


def by_sfi(samples: NDArray[np.float64], mode: str) -> tuple[Terms, float]:
    start = time.process_time()
    basis = monomials_up_to(order=2, dim=3, rank="vector")
    inference = OverdampedLangevinInference(TrajectoryCollection.from_arrays(X=samples, dt=DT))
    inference.compute_diffusion_constant()
    inference.infer_force_linear(basis, M_mode=mode)
    inference.sparsify_force(criterion="PASTIS", p=0.001)
    seconds = time.process_time() - start
    values = np.asarray(basis(np.array([list(PLACE.values())])))[0]
    kept = [values[:, number] for number in np.asarray(inference.force_support)]
    return {(list(PLACE)[own.argmax()], PRODUCTS[round(own.max())]) for own in kept}, seconds


def compare(folder: Path, settings: list[str]) -> None:
    outcomes: dict[str, list[tuple[Terms, float]]] = {"fomo": [], "SFI, auto": [], "SFI, Ito": []}
    for seed in range(PATHS):
        file = folder / f"{seed}.csv"
        runner("simulate", ROOT / "experiments/lorenz.toml", f"--set=seed={seed}", *settings, "--out", file)
        samples = pd.read_csv(file)[list(PLACE)].to_numpy()
        outcomes["fomo"].append(by_fomo(file))
        for mode in ("auto", "Ito"):
            outcomes[f"SFI, {mode}"].append(by_sfi(samples, mode))
    for tool, own in outcomes.items():
        wrong = [len(terms ^ TRUE_TERMS) for terms, _ in own]
        seconds = np.median([seconds for _, seconds in own])
        print(f"  {tool}: right in {wrong.count(0)} of {PATHS}, {np.mean(wrong):.1f} terms wrong, {seconds:.2f} s")


if __name__ == "__main__":
    # The products are nearly collinear, which single precision would hold against SFI.
    jax.config.update("jax_enable_x64", True)
    white = [f"--set=model.variables.{name}.hurst=0.5" for name in PLACE]
    for title, each in [("With memory", []), ("At H = 0.5", white)]:
        print(title)
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(scratch), each)
