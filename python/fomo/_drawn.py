"""What is drawn from a fit: forecasts and passage times."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _plot
from ._table import Table, html_paragraphs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import _Forecast


class Forecast(Table):
    """A table with a row for each step ahead.

    Its columns are `step`, `time`, `mean`, `sd`, `lower`, `median` and `upper` (the band holds 95%), and with a
    level, `crossed`: the chance of having reached it by then. Any further quantiles follow.

    Attributes:
        variable: What the values are of.
        recent: The `time` and the `value` of the last samples of the data.
        outside: The share of the paths that left the range of the data, where f and g are extrapolated.
        notes: What to know about it.
    """

    variable: str
    recent: Table
    outside: float
    notes: list[str]

    @classmethod
    def of(cls, drawn: "_Forecast") -> "Forecast":
        forecast = cls(step=np.arange(1, len(drawn["times"]) + 1), time=_times(drawn["times"]))
        forecast.update({name: np.array(column) for name, column in drawn["columns"]})
        forecast.variable = drawn["variable"]
        forecast.recent = Table(time=_times(drawn["recent_times"]), value=np.array(drawn["recent"]))
        forecast.outside = drawn["outside"]
        forecast.notes = drawn["notes"]
        return forecast

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the end of the data, and the forecast with its band. Needs matplotlib."""
        ax = _plot.axes(ax)
        ax.plot(self.recent.time, self.recent.value, color="0.2", linewidth=1, label="data")
        ax.plot(self.time, self.median, marker="." if len(self.time) < _plot.FEW else "", label="forecast")
        _plot.band(ax, self.time, self.lower, self.upper, label="95% band")
        ax.set(xlabel="time", ylabel=_plot.plain(self.variable))
        if self.time.dtype.kind == "M":
            from matplotlib.dates import ConciseDateFormatter

            formatter = ConciseDateFormatter(ax.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
            ax.xaxis.set_major_formatter(formatter)
        else:
            # Times far from 0 have long labels.
            ax.locator_params(axis="x", nbins=4)
        ax.legend()
        return ax

    def __repr__(self) -> str:
        return "\n".join([f"A forecast of {self.variable}:", super().__repr__(), *self.notes])

    def _repr_html_(self) -> str:
        title = html_paragraphs([f"A forecast of {self.variable}:"])
        return title + super()._repr_html_() + html_paragraphs(self.notes)


@dataclass(frozen=True)
class Passage:
    """The time from first reaching one level to first reaching another, in the unit of `dt`.

    Attributes:
        passages: How many were seen.
        mean: Their mean. NaN if they are too rare for it to be seen.
        mean_mcse: The Monte Carlo error of that mean.
        median: Their median.
        lower: The 2.5th percentile.
        upper: The 97.5th.
        variable: What the levels are of.
        data: The same, measured on the data. None for a fit that was loaded.
        notes: What to know about it.
    """

    passages: int
    mean: float
    mean_mcse: float
    median: float
    lower: float
    upper: float
    variable: str
    data: "Passage | None" = None
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> Table:
        """A row for the fit, and one for the data."""
        names = ["passages", "mean", "mean_mcse", "median", "lower", "upper"]
        sources = [("fit", self), ("data", self.data)]
        rows = [[source, *(getattr(own, name) for name in names)] for source, own in sources if own is not None]
        return Table.of_rows(["source", *names], rows)

    def __repr__(self) -> str:
        return "\n".join([f"Passages of {self.variable}:", repr(self.table), *self.notes])


def _times(times: list[float] | list[str]) -> NDArray[Any]:
    """Dates have no zone: they are on the clock of the earliest sample."""
    return np.array(times, dtype="datetime64[us]" if times and isinstance(times[0], str) else np.float64)
