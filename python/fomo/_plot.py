"""Figures. matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._dfa import Dfa
    from ._drawn import Forecast
    from ._fit import Fit
    from ._table import Table

_BAND_OPACITY = 0.25
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}
# More tracks than this are not named on the axis.
_MOST_NAMED = 30


def curves(fit: "Fit", x: Floats, axes: "Sequence[Axes] | None", style: dict[str, Any]) -> "Sequence[Axes]":
    if axes is None:
        axes = _pyplot().subplots(1, 2, figsize=(9, 3.5), layout="constrained")[1]
    if np.shape(np.array(axes, dtype=object)) != (2,):
        raise ValueError("give two axes, for f and for g, as from plt.subplots(1, 2)")
    terms = [("drift f", fit.drift(x), fit.drift_band(x)), ("diffusion g", fit.diffusion(x), fit.diffusion_band(x))]
    for ax, (name, values, (lower, upper)) in zip(axes, terms, strict=True):
        (line,) = ax.plot(x, values, **style)
        ax.fill_between(x, lower, upper, color=line.get_color(), alpha=_BAND_OPACITY, linewidth=0)
        # Seen from 0, a g that hardly varies looks as flat as it is.
        ax.axhline(0, **_GUIDE)
        ax.set(xlabel=_plain(fit._value_name), ylabel=name)
    return axes


def forecast(drawn: "Forecast", given: "Axes | None") -> "Axes":
    ax = _axes(given)
    ax.plot(drawn.recent.time, drawn.recent.value, color="0.2", linewidth=1, label="data")
    (line,) = ax.plot(drawn.time, drawn.median, marker="." if len(drawn.time) < _MOST_NAMED else "", label="forecast")
    band = {"color": line.get_color(), "alpha": _BAND_OPACITY, "linewidth": 0}
    ax.fill_between(drawn.time, drawn.lower, drawn.upper, label="95% band", **band)  # type: ignore[arg-type]
    ax.set(xlabel="time", ylabel=_plain(drawn.variable))
    if drawn.time.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter

        formatter = ConciseDateFormatter(ax.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(formatter)
    else:
        # Times far from 0 have long labels.
        ax.locator_params(axis="x", nbins=4)
    ax.legend()
    return ax


def fluctuations(dfa: "Dfa", given: "Axes | None") -> "Axes":
    ax = _axes(given)
    scales = np.array(dfa.scales)
    ax.loglog(dfa.table.scale, dfa.table.fluctuation, "o", markersize=4)
    ax.loglog(scales, dfa.prefactor * scales**dfa.hurst, label=f"slope {dfa.hurst:.2f}")
    ax.set(xlabel="scale s, in steps", ylabel="fluctuation F(s)")
    ax.legend()
    return ax


def estimates(table: "Table", given: "Axes | None") -> "Axes":
    ax = _axes(given)
    order = [row for row in np.argsort(table.hurst) if table.status[row] == "ok"]
    ranks = np.arange(len(order))
    (points,) = ax.plot(ranks, table.hurst[order], ".")
    ax.vlines(ranks, table.lower[order], table.upper[order], color=points.get_color(), alpha=_BAND_OPACITY)
    ax.axhline(0.5, **_GUIDE)
    ax.set(xlabel="track, in the order of H", ylabel="H, with its 95% range")
    if len(order) <= _MOST_NAMED:
        ax.set_xticks(ranks, [_plain(str(label)) for label in table.group[order]], rotation=90)
    return ax


def _axes(given: "Axes | None") -> "Axes":
    return _pyplot().subplots(layout="constrained")[1] if given is None else given


def _pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
    return pyplot


def _plain(text: str) -> str:
    """matplotlib would take a user's dollar signs for mathematics."""
    return text.replace("$", r"\$")
