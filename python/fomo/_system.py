"""The fitted equations of a system."""

import html
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from . import _files, _native
from ._drawn import Forecast
from ._errors import translated, warn
from ._fit import Fit, forecast_outputs
from ._keys import thread_count, whole_number
from ._table import Table


class SystemFit(Mapping[str, Fit]):
    """The fit of each equation, by the name of its variable. `fomo.fit_system` makes it.

    Attributes:
        links: Each variable that drives another, with that other.
        noise_correlation: Of the innovations of the equations, within a step.
        fixed_points: A column for each variable, and `stability`. A loaded fit has none.
    """

    def __init__(self, equations: Mapping[str, Fit]) -> None:
        self._equations = dict(equations)
        with translated():
            self._core = _native.System([fit._core for fit in equations.values()])
        self.links = self._core.links
        self.noise_correlation = np.reshape(self._core.noise_correlation(), (len(self), len(self)))
        rows = [[*place, stability] for place, stability in self._core.fixed_points]
        self.fixed_points = Table.of_rows([*self, "stability"], rows)

    def __getitem__(self, name: str) -> Fit:
        return self._equations[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._equations)

    def __len__(self) -> int:
        return len(self._equations)

    def forecast(
        self,
        horizon: int,
        *,
        variable: str | None = None,
        paths: int | None = None,
        below: float | None = None,
        above: float | None = None,
        quantiles: Sequence[float] = (),
        sum: bool = False,
        seed: int = 0,
        anomaly: bool = False,
        exact_parameters: bool = False,
        threads: int | None = None,
    ) -> dict[str, Forecast]:
        """Runs the whole system on, and gives the forecast of each variable, or of the one `variable`.

        `below` and `above` need that. The other keywords are those of `Fit.forecast`.
        """
        size = (whole_number("horizon", horizon), None if paths is None else whole_number("paths", paths))
        wanted = forecast_outputs(below, above, quantiles, sum)
        drawing = self._first._drawing(seed, exact_parameters, anomaly, None)
        with translated():
            drawn = self._core.forecast(size, variable, wanted, drawing, thread_count(threads))
        self._warn_if_unsettled()
        return dict(zip(self if variable is None else [variable], map(Forecast.of, drawn), strict=True))

    def simulate(self, steps: int, *, seed: int = 0, anomaly: bool = False, exact_parameters: bool = False) -> Table:
        """Draws `steps` + 1 new samples, with a column for each variable."""
        drawing = self._first._drawing(seed, exact_parameters, anomaly, None)
        with translated():
            columns = self._core.simulate(whole_number("steps", steps), drawing)
        self._warn_if_unsettled()
        return Table(zip(self, map(np.array, columns), strict=True))

    def save(self, path: str | os.PathLike[str], *, residuals: bool = False) -> None:
        """Writes all equations into one file, as `Fit.save` writes one."""
        with translated():
            _files.write_fits(path, self._core.to_json(), [fit._saved_extras(residuals) for fit in self.values()])

    def _warn_if_unsettled(self) -> None:
        unsettled = [f"{fit.hurst:.2f} in {name}" for name, fit in self.items() if fit.verdict == "unsettled"]
        if unsettled:
            warn([f"the verdict on long memory is unsettled, and this holds only if H is near {', '.join(unsettled)}"])

    @property
    def _first(self) -> Fit:
        return next(iter(self._equations.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._equations,)

    def __repr__(self) -> str:
        tables = [(name, *own) for name, fit in self.items() for own in fit._validation_tables()]
        return "\n".join(
            [*self._core.lines, *(f"\n{caption}, for {name}\n{table!r}" for name, caption, table in tables)]
        )

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
