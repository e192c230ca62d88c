"""Detrended fluctuation analysis."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _plot, _samples
from ._errors import translated, warn
from ._keys import DATA_KEYS, assignments, check_names, thread_count
from ._table import Table
from ._wording import in_python

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Dfa:
    """What `fomo.dfa` found.

    Attributes:
        hurst: The slope of ln F against ln s.
        hurst_range: Its interval.
        prefactor: F is about `prefactor` · s^`hurst` over `scales`.
        scales: The scaling range, in steps.
        table: The `fluctuation` F at each `scale` s.
    """

    hurst: float
    hurst_range: tuple[float, float]
    prefactor: float
    scales: tuple[int, int]
    table: Table = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws F(s) and the fitted power law. Needs matplotlib."""
        ax = _plot.axes(ax)
        scales = np.array(self.scales)
        ax.loglog(self.table.scale, self.table.fluctuation, "o", markersize=4)
        ax.loglog(scales, self.prefactor * scales**self.hurst, label=f"slope {self.hurst:.2f}")
        ax.set(xlabel="scale s, in steps", ylabel="fluctuation F(s)")
        ax.legend()
        return ax


def dfa(
    x: Any,
    *,
    order: int = 3,
    of: str = "values",
    scales: tuple[int, int] | None = None,
    threads: int | None = None,
    **keys: Any,
) -> Dfa:
    """Estimates H by detrended fluctuation analysis. It is rougher than `fomo.fit`, and gives no verdict.

    Args:
        x: The series, in any form that `fomo.fit` takes.
        order: The degree of the trend that is taken out of each window.
        of: "values" for a stationary series, or "increments" for one that wanders.
        scales: The scaling range in steps, as (low, high). By default it is found.
        threads: By default, one for each core.
        **keys: The keywords of `fomo.fit` that describe the data, such as `time`, `deseason` and `missing`.

    Raises:
        FitError: The series has no scaling range whose slope could be H.
    """
    roles = _samples.take_roles(keys)
    check_names("dfa", keys, DATA_KEYS)
    samples = _samples.of_series(x, roles)
    data, _, settings = samples.native()
    settings += assignments(["data"], keys) + assignments(["dfa"], {"order": order, "of": of, "scales": scales})
    with translated():
        line, used, all_scales, fluctuations, cautions = _native.dfa(settings, data, thread_count(threads))
    warn([*map(in_python, cautions)])
    hurst, lower, upper, intercept = line
    table = Table(scale=np.array(all_scales), fluctuation=np.array(fluctuations))
    return Dfa(hurst, (lower, upper), math.exp(intercept), used, table)
