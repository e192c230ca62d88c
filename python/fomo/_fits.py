"""A fit for each of many tracks."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _field, _native, _plot
from ._errors import FitError
from ._fit import Fit
from ._table import Table, html_paragraphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each has a column for its error too.
_QUANTITIES = ["diffusion_constant", "measurement_sigma", "rate", "trend"]
_COLUMNS = ["group", "status", "steps", "hurst", "alpha", "lower", "upper", "verdict", "chosen"]


class Fits(Mapping[Hashable, Fit]):
    """The fits that succeeded, by the label or the position of their track. `fomo.fit_each` makes it.

    Attributes:
        failures: The reason for each track that has no fit.
    """

    def __init__(self, outcomes: Mapping[Hashable, Fit | tuple[str, str]], grid: Any = None) -> None:
        """A failure is its status and its reason. The cells of a field come with their grid."""
        self._grid = grid
        self._outcomes = dict(outcomes)
        self._fits = {label: own for label, own in outcomes.items() if isinstance(own, Fit)}
        self.failures = {label: own[1] for label, own in outcomes.items() if not isinstance(own, Fit)}

    def __getitem__(self, label: Hashable) -> Fit:
        if label in self.failures:
            raise _NoFitError(f"track {label!r} has no fit: {self.failures[label]}")
        return self._fits[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @cached_property
    def table(self) -> Table:
        """A row for each track, in the order given, failed ones too. `lower` and `upper` are of H, not of alpha."""
        names = [*_COLUMNS, *(name + suffix for name in _QUANTITIES for suffix in ("", "_se")), "message"]
        table = Table.of_rows(names, [_row(own) for own in self._outcomes.values()])
        labels = list(self._outcomes)
        is_plain = len(set(map(type, labels))) == 1 and np.isscalar(labels[0])
        table["group"] = np.array(labels if is_plain else list(map(str, labels)))
        for place, name in enumerate([] if self._grid is None else self._grid.coords):
            table[name] = np.array([label[place] if isinstance(label, tuple) else label for label in labels])
        return table

    def to_xarray(self) -> Any:
        """The columns of `table` as maps, in a Dataset on the grid of the DataArray that was fitted."""
        if self._grid is None:
            raise ValueError("only the cells of a DataArray make maps; use .table")
        return _field.maps(self._grid, list(self._outcomes), self.table)

    @cached_property
    def shared_hurst_p_value(self) -> float | None:
        """Of the test that all tracks share one H. A small one says that they differ. None for fewer than two."""
        return self._agreement[1]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each track's H with its range, in order. Needs matplotlib."""
        ax, table = _plot.axes(ax), self.table
        order = [row for row in np.argsort(table.hurst) if table.status[row] == "ok"]
        ranks = np.arange(len(order))
        (points,) = ax.plot(ranks, table.hurst[order], ".")
        ax.vlines(ranks, table.lower[order], table.upper[order], color=points.get_color(), alpha=_plot.BAND_OPACITY)
        ax.axhline(0.5, **_plot.REFERENCE_LINE)
        ax.set(xlabel="track, in the order of H", ylabel="H, with its 95% range")
        if len(order) <= _plot.FEW:
            ax.set_xticks(ranks, [_plot.plain(str(label)) for label in table.group[order]], rotation=90)
        return ax

    def __repr__(self) -> str:
        return "\n".join([*self._answer(), "", repr(self._brief_table())])

    def _repr_html_(self) -> str:
        return html_paragraphs(self._answer()) + self._brief_table()._repr_html_()

    @cached_property
    def _agreement(self) -> tuple[list[str], float | None]:
        return _native.groups_answer([fit._core for fit in self.values()])

    def _answer(self) -> list[str]:
        kind = "tracks" if self._grid is None else "cells"
        lines = [f"{len(self)} of {len(self._outcomes)} {kind} were fitted, each alone."]
        if self:
            lower, median, upper = np.quantile([fit.hurst for fit in self.values()], [0.25, 0.5, 0.75])
            lines.append(
                f"The median H is {median:.2f} (α = {2 * median:.2f}), with quartiles {lower:.2f} and {upper:.2f}."
            )
        return lines + self._agreement[0]

    def _brief_table(self) -> Table:
        names = ["group", "status", "steps", "hurst", "lower", "upper", "verdict", "diffusion_constant"]
        return Table({name: self.table[name] for name in names})


class _NoFitError(FitError, KeyError):
    """As a KeyError, it keeps `in` and `get` working."""


def _row(outcome: Fit | tuple[str, str]) -> list[object]:
    """The label is filled in later, since it may be of any type."""
    unknown = (np.nan, np.nan)
    if not isinstance(outcome, Fit):
        status, reason = outcome
        return [None, status, 0, *unknown, *unknown, "", "", *unknown * len(_QUANTITIES), reason]
    fit = outcome
    found: dict[str, list[tuple[float, float]]] = {}
    for name, _, estimate, error in fit._core.derived():
        found.setdefault(name, []).append((estimate, error))
    found.update(
        {name: [(estimate, error)] for term, _, name, estimate, error in fit._core.coefficients() if term == "noise"}
    )
    if weak_trend := fit._core.weak_trend():
        found["trend"] = [weak_trend]
    # With two wells there is no one rate to list.
    pairs = [found[name][0] if len(found.get(name, [])) == 1 else unknown for name in _QUANTITIES]
    memory = [fit.hurst, 2 * fit.hurst, *(fit.hurst_range or unknown), fit.verdict or "", fit.short_memory]
    return [None, "ok", fit.steps, *memory, *(number for pair in pairs for number in pair), "; ".join(fit.warnings)]
