"""The exact H of fGn from Python, beside the approximate one of the package whittlehurst.

    pip install . whittlehurst && pip install --no-deps stochastic==0.6.0 && python benches/whittle.py

Beside numpy 2, pip may pick a release of `stochastic` that whittlehurst cannot import.
"""

import time
from collections.abc import Callable

import fomo
import numpy as np
from whittlehurst import whittle

STEPS = 10_000
ROUNDS = 20


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(hurst: float) -> None:
    noise = np.diff(fomo.simulate(0, 1, hurst=hurst, steps=STEPS))

    def exact() -> float:
        return fomo.fit(noise, increments=True, drift={"fixed": "0"}, diffusion=0, short_memory=False, threads=1).hurst

    # The two take turns and each keeps its best, since a shared machine has slow spells.
    ours, theirs = np.min([(cpu_seconds(exact), cpu_seconds(lambda: whittle(noise))) for _ in range(ROUNDS)], axis=0)
    print(
        f"H = {hurst}: ours {exact():.4f} in {1e3 * ours:.1f} ms, "
        f"whittle {whittle(noise):.4f} in {1e3 * theirs:.1f} ms, {theirs / ours:.1f} times as long"
    )


if __name__ == "__main__":
    for each in (0.3, 0.7):
        compare(each)
