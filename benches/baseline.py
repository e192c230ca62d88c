"""The baseline for speed: a member of the double-well study in SciPy and Numba.

    python baseline.py [STEPS [MEMBERS [HURST]]]

It does the work of experiments/double_well.toml on one thread: an exact path, the Markov fit, the fOMo fit, and
their errors. The Toeplitz inverse is the Gohberg-Semencul formula, applied by FFT. As on our side, the set-up
that members share is not counted, and neither is compiling. It prints JSON with each stage's least CPU seconds.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy import fft, special
from scipy.sparse.linalg import LinearOperator, cg
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

Array = NDArray[np.float64]
# From columns Y to Y' C^-1 Y, where C is the noise's correlation matrix.
Gram = Callable[[Array], Array]
Function = TypeVar("Function", bound=Callable[..., object])

DRIFT = np.array([0.0, 0.5, 0.0, -0.25])
DIFFUSION = np.array([0.5, 0.0, 0.2])
DT = 0.01
BURN_IN = 10_000
# A fit stops when its next step would lower the nll by less than this.
NLL_TOLERANCE = 1e-4
MOST_PASSES = 500


def autocovariance(hurst: float, lags: int) -> Array:
    """Of unit fGn. The second difference cancels at long lags, so from lag 8 on this sums its series."""
    lag = np.arange(lags, dtype=float)
    near, far, alpha = lag[:8], lag[8:], 2 * hurst
    head = ((near + 1) ** alpha - 2 * near**alpha + abs(near - 1) ** alpha) / 2
    series = np.r_[0, special.binom(alpha, 2 * np.arange(1, 12))]
    return np.concatenate([head, far**alpha * polyval(far**-2.0, series)])


class DaviesHarte:
    """Exact draws of fGn, from its autocovariance on a circle."""

    def __init__(self, hurst: float, steps: int) -> None:
        self.steps = steps
        half = fft.next_fast_len(steps, real=True)
        gamma = autocovariance(hurst, half + 1)
        self.amplitudes = np.sqrt(fft.rfft(np.r_[gamma, gamma[-2:0:-1]]).real * half)

    def draw(self, rng: np.random.Generator) -> Array:
        spectrum = rng.standard_normal(2 * len(self.amplitudes)).view(np.complex128)
        spectrum[[0, -1]] = spectrum[[0, -1]].real * np.sqrt(2)
        return np.asarray(fft.irfft(self.amplitudes * spectrum)[: self.steps])


def compiled(function: Function) -> Function:
    """Numba's njit, whose own annotations lose the function's signature."""
    return cast(Function, numba.njit(function))


@compiled
def horner(coefficients: Array, x: float) -> float:
    value = 0.0
    for power in range(len(coefficients) - 1, -1, -1):
        value = value * x + coefficients[power]
    return value


@compiled
def euler(x0: float, drift: Array, diffusion: Array, kicks: Array) -> Array:
    x = np.empty(len(kicks) + 1)
    x[0] = x0
    for n in range(len(kicks)):
        x[n + 1] = x[n] + horner(drift, x[n]) * DT + horner(diffusion, x[n]) * kicks[n]
    return x


def white_gram(columns: Array) -> Array:
    return columns.T @ columns


def toeplitz_gram(gamma: Array) -> Gram:
    """The first column of C^-1 comes from conjugate gradients with Chan's preconditioner."""
    n = len(gamma)
    size = fft.next_fast_len(2 * n, real=True)
    lag = np.arange(n)
    embedded = fft.rfft(np.r_[gamma, np.zeros(size - 2 * n + 1), gamma[:0:-1]])
    chan = fft.rfft(((n - lag) * gamma + lag * np.r_[0, gamma[:0:-1]]) / n).real
    matrix = LinearOperator((n, n), lambda v: fft.irfft(embedded * fft.rfft(v, size), size)[:n])
    preconditioner = LinearOperator((n, n), lambda v: fft.irfft(fft.rfft(v) / chan, n))
    first, failed = cg(matrix, (lag == 0) * 1.0, M=preconditioner, rtol=1e-12)
    if failed:
        raise RuntimeError("conjugate gradients did not converge")
    halves = [fft.rfft(column, size).conj() for column in (first, np.r_[0, first[:0:-1]])]

    def gram(columns: Array) -> Array:
        spectrum = fft.rfft(np.ascontiguousarray(columns.T), size)
        plus, minus = (fft.irfft(half * spectrum, size)[:, :n] for half in halves)
        return np.asarray((plus @ plus.T - minus @ minus.T) / first[0])

    return gram


@dataclass
class Fit:
    drift: Array
    diffusion: Array
    passes: int = 0

    def errors(self, x: Array) -> list[float]:
        """The RMSE of f and of g along the path."""
        differences = (self.drift - DRIFT, self.diffusion - DIFFUSION)
        return [float(np.sqrt(np.mean(polyval(x, difference) ** 2))) for difference in differences]


def fit(x: Array, hurst: float, gram_of: Gram, start: Fit) -> Fit:
    """Fisher scoring. ln det C is constant at a given H, so it is left out."""
    dx, scale, p = np.diff(x), DT**hurst, len(DRIFT)
    drift_basis = np.vander(x[:-1], p, increasing=True)
    diffusion_basis = np.vander(x[:-1], len(DIFFUSION), increasing=True)
    theta = np.r_[start.drift, start.diffusion]
    step, best = np.zeros_like(theta), np.inf
    for passes in range(1, MOST_PASSES):
        trial = theta + step
        g = diffusion_basis @ trial[p:]
        if g.min() <= 0:
            step /= 2
            continue
        z = (dx - DT * (drift_basis @ trial[:p])) / (g * scale)
        relative = diffusion_basis / g[:, None]
        gram = gram_of(np.c_[drift_basis * (DT / (g * scale))[:, None], relative * z[:, None], z])
        nll = gram[-1, -1] / 2 + np.log(g * scale).sum()
        if nll > best + 1e-12 * len(z):
            step /= 2
            continue
        theta, best = trial, nll
        descent, information = gram[:-1, -1].copy(), gram[:-1, :-1].copy()
        descent[p:] -= relative.sum(axis=0)
        information[p:, p:] += relative.T @ relative
        step = np.linalg.solve(information, descent)
        if descent @ step / 2 < NLL_TOLERANCE:
            return Fit(theta[:p], theta[p:], passes)
    raise RuntimeError("the fit did not converge")


def study(steps: int, members: int, hurst: float) -> dict[str, float]:
    rng = np.random.default_rng(1)
    euler(0.0, DRIFT, DIFFUSION, np.zeros(1))
    sampler = DaviesHarte(hurst, steps + BURN_IN)
    gram = toeplitz_gram(autocovariance(hurst, steps))
    seconds, outcomes = [], []
    for _ in range(members):
        marks = [time.process_time()]
        x = euler(rng.uniform(-2, 2), DRIFT, DIFFUSION, sampler.draw(rng) * DT**hurst)[BURN_IN:]
        marks.append(time.process_time())
        flat = Fit(np.zeros_like(DRIFT), np.array([np.diff(x).std() / DT**0.5, 0.0, 0.0]))
        markov = fit(x, 0.5, white_gram, flat)
        markov_errors = markov.errors(x)
        marks.append(time.process_time())
        fomo = fit(x, hurst, gram, Fit(markov.drift, markov.diffusion * DT ** (0.5 - hurst)))
        outcomes.append([fomo.passes, *fomo.errors(x), *markov_errors])
        marks.append(time.process_time())
        seconds.append(np.diff(marks))
    times = dict(zip(["simulate", "markov", "fomo"], np.min(seconds, axis=0), strict=True))
    names = ["passes", "rmse_drift", "rmse_diffusion", "markov_rmse_drift", "markov_rmse_diffusion"]
    return {"member": sum(times.values()), **times, **dict(zip(names, np.mean(outcomes, axis=0), strict=True))}


def main() -> None:
    given = [float(word) for word in sys.argv[1:]]
    steps, members, hurst = given + [1e6, 2, 0.65][len(given) :]
    with threadpool_limits(1):
        found = study(int(steps), int(members), hurst)
    print(json.dumps({name: round(float(value), 4) for name, value in found.items()}))


if __name__ == "__main__":
    main()
