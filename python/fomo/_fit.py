"""One fitted model."""

import html
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _files, _native, _plot
from ._arrays import Floats
from ._drawn import Forecast, Passage
from ._errors import translated, warn
from ._keys import real_number, switch, thread_count, whole_number
from ._table import Table, html_paragraphs
from ._wording import in_python

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import _Drawing

_STATE_COLUMNS = (
    *("share", "share_lower", "share_upper"),
    *("alpha", "alpha_lower", "alpha_upper", "alpha_spread"),
    *("diffusion_constant", "diffusion_constant_lower", "diffusion_constant_upper"),
    *("diffusion_spread", "apparent_diffusion_constant"),
    *("dwell", "dwell_lower", "dwell_upper"),
    *("molecule_share", "localisation_error", "exposure"),
)
_SKILL_COLUMNS = (
    *("rmse", "crps", "coverage", "outside"),
    *("conditional_rmse", "conditional_crps", "conditional_coverage", "anomaly_correlation"),
)

# What the core's fit does not hold, by name: the bootstrap, the skill, and a loaded fit's spectrum and residuals.
Rows = dict[str, list[Any]]


class Fit:
    """A fitted f, g and H. `fomo.fit` makes one, and `fomo.load` reads one. Print it for a summary.

    x is the series as it was fitted: after `scale`, `transform` and `deseason`, and less its `features`.

    Attributes:
        verdict: On long memory: "persistent", "antipersistent", "none" or "unsettled". None if H was given, or
            if short memory was not allowed for.
        hurst: H, fitted or given. Where the verdict is "unsettled", it is only one of many that suit the series.
        hurst_range: Its 95% range. Without a verdict this leaves out the doubt about short memory. None if H was
            given, or has no error.
        short_memory: What the model has of it, such as "plain" or "ma1 + 2 lags".
        estimator: The runner's name for this kind of fit, such as "best".
        dt: The length of a step.
        x_unit: From `units`, a name such as "x (µm)", or an attribute.
        time_unit: That of `dt`: likewise, or "day", "month" or "year" for dates.
        steps: How many steps were fitted.
        nll: The negative log-likelihood. `aic` and `bic` follow from it.
        x_range: The least and the greatest x. Outside them, f and g are not known.
        warnings: The reasons for caution.
    """

    def __init__(self, core: _native.Fit, warnings: Sequence[str] | None = None, extras: Rows | None = None) -> None:
        facts = core.facts()
        self._core = core
        self._extras = dict(extras or {})
        self._value_name = facts["value_name"]
        self._input_names = facts["input_names"]
        self.verdict = facts["verdict"]
        self.hurst = facts["hurst"]
        self.hurst_range = facts["hurst_range"]
        self.short_memory = facts["short_memory"]
        self.estimator = facts["label"]
        self.dt = facts["dt"]
        self.x_unit = facts["x_unit"]
        self.time_unit = facts["time_unit"]
        self.steps = facts["steps"]
        self.nll = facts["nll"]
        self.aic = facts["aic"]
        self.bic = facts["bic"]
        self.x_range = facts["x_range"]
        self.warnings = list(map(in_python, core.warnings()) if warnings is None else warnings)

    @cached_property
    def coefficients(self) -> Table:
        """Each `estimate` and its `std_error`, by `term` ("drift", "diffusion" or "noise"), `index` and `name`."""
        return Table.of_rows(["term", "index", "name", "estimate", "std_error"], self._core.coefficients())

    @cached_property
    def covariance(self) -> Floats:
        """Of the rows of `coefficients`. It is 0 for one that has no error."""
        size = len(self.coefficients.estimate)
        return np.array(self._core.covariance()).reshape(size, size)

    @cached_property
    def derived(self) -> Table:
        """Each `quantity` that follows from the fit, with its `index`, `estimate` and `std_error`.

        They are well, barrier, barrier_height, rate, diffusion_constant, alpha and trend, where the fit has them.
        """
        with translated():
            return Table.of_rows(["quantity", "index", "estimate", "std_error"], self._core.derived())

    @cached_property
    def states(self) -> Table:
        """Of particle tracks, by rising D: each state's `share`, `alpha`, `diffusion_constant` and `dwell`."""
        rows = [(number, *row) for number, row in enumerate(self._core.states())]
        return Table.of_rows(["state", *_STATE_COLUMNS], rows)

    @cached_property
    def segments(self) -> Table:
        """Each stretch of a `track` in one `state`, from the time `start` to `end`, with its own α and D."""
        names = ["track", "start", "end", "state", "alpha", "alpha_lower", "alpha_upper", "diffusion_constant"]
        return Table.of_rows([*names, "step_count"], self._core.segments())

    @cached_property
    def features(self) -> Table:
        """What the fit found and allowed for, such as cycles, a trend and outliers, as in the runner's table.

        `at` is a cycle's period or an event's time since the first sample, in the unit of `dt`.
        """
        names = ["kind", "at", "estimate", "std_error", "detail", "duration", "count"]
        return Table.of_rows(names, self._core.features())

    @cached_property
    def residuals(self) -> Floats:
        """One for each step: independent standard normals if the model is right. See `save`."""
        if "residuals" in self._extras:
            return np.array(self._extras["residuals"])
        with translated():
            return self._core.residuals()

    @cached_property
    def spectrum(self) -> Table:
        """At each `frequency`, the power of the `data` less their cycles, trend and faults, and that of the `model`."""
        with translated():
            return Table.of_rows(["frequency", "data", "model"], self._extras.get("spectrum") or self._core.spectrum())

    @cached_property
    def bootstrap(self) -> Table:
        """The rows of `coefficients`, with the `bias`, `spread` and `corrected` value that the refits give.

        It is empty unless `fomo.fit` was given `bootstrap`.
        """
        refits = Table.of_rows(["members", "bias", "spread", "corrected"], self._extras.get("bootstrap", []))
        return Table({name: column[: len(refits.members)] for name, column in self.coefficients.items()} | refits)

    @cached_property
    def skill(self) -> Table:
        """How a fit to the start forecasts the end, beside climatology and persistence, at each `horizon`.

        It is empty unless `fomo.fit` was given `holdout`.
        """
        rows = [(*row[:3], *row[3]) for row in self._extras.get("skill", [])]
        return Table.of_rows(["estimator", "horizon", "origins", *_SKILL_COLUMNS], rows)

    @cached_property
    def checks(self) -> Table:
        """Tests of the residuals for correlation, normality and an even variance."""
        with translated():
            return Table.of_rows(["check", "chi_squared", "p_value", "passed", "verdict"], self._core.checks())

    @overload
    def drift(self, x: float, **inputs: float) -> float: ...
    @overload
    def drift(self, x: ArrayLike, **inputs: float) -> Floats: ...
    def drift(self, x: ArrayLike, **inputs: float) -> float | Floats:
        """f at each x. If it depends on t or on inputs, give all of them by name, or none for their mean effect."""
        return self._curve("drift", x, inputs)

    @overload
    def diffusion(self, x: float, **inputs: float) -> float: ...
    @overload
    def diffusion(self, x: ArrayLike, **inputs: float) -> Floats: ...
    def diffusion(self, x: ArrayLike, **inputs: float) -> float | Floats:
        """g at each x. See `drift`."""
        return self._curve("diffusion", x, inputs)

    def drift_band(self, x: ArrayLike, **inputs: float) -> tuple[Floats, Floats]:
        """The lower and the upper end of the 95% interval of f at each x."""
        return self._band("drift", x, inputs)

    def diffusion_band(self, x: ArrayLike, **inputs: float) -> tuple[Floats, Floats]:
        """The lower and the upper end of the 95% interval of g at each x."""
        return self._band("diffusion", x, inputs)

    def forecast(
        self,
        horizon: int,
        *,
        below: float | None = None,
        above: float | None = None,
        quantiles: ArrayLike = (),
        sum: bool = False,
        paths: int | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        seed: int = 0,
        anomaly: bool = False,
        exact_parameters: bool = False,
        threads: int | None = None,
    ) -> Forecast:
        """Forecasts the samples after the last one, given the whole past.

        Args:
            horizon: How many steps ahead.
            below: A level. The column `crossed` then has the chance of a sample at or below it, by each step.
            above: The same from the other side. With both, the chance of either.
            quantiles: Shares between 0 and 1. Each gives a column, such as `q0.01`.
            sum: Forecasts the sum of the samples from the first step to each later one.
            paths: How many paths to draw. By default 10,000.
            inputs: The future of each input, from the first forecast sample on.
            seed: Decides the paths, whatever the threads.
            anomaly: Gives x as it was fitted. By default cycles and the level are added back, and the transform undone.
            exact_parameters: Leaves out the fit's own uncertainty.
            threads: By default, one for each core.
        """
        wanted = forecast_outputs(below, above, quantiles, sum)
        count = None if paths is None else whole_number("paths", paths)
        drawing = self._drawing(seed, exact_parameters, anomaly, inputs)
        with translated():
            drawn = self._core.forecast(whole_number("horizon", horizon), count, wanted, drawing, thread_count(threads))
        self._warn_if_unsettled()
        return Forecast.of(drawn)

    def passage(
        self,
        start: float,
        end: float,
        *,
        inputs: Mapping[str, ArrayLike] | None = None,
        seed: int = 0,
        anomaly: bool = False,
        exact_parameters: bool = False,
        threads: int | None = None,
    ) -> Passage:
        """The time from first reaching the level `start` to first reaching `end`, along stationary paths.

        The keywords are those of `forecast`.
        """
        levels = (real_number("start", start), real_number("end", end))
        drawing = self._drawing(seed, exact_parameters, anomaly, inputs)
        with translated():
            drawn, measured, variable, notes = self._core.passage(levels, drawing, thread_count(threads))
        self._warn_if_unsettled()
        if np.isnan(drawn["mean"]):
            warn(notes[:1])
        data = None if measured is None else Passage(**measured, variable=variable)
        return Passage(**drawn, variable=variable, data=data, notes=tuple(notes))

    def simulate(
        self,
        steps: int | float,
        *,
        inputs: Mapping[str, ArrayLike] | None = None,
        seed: int = 0,
        anomaly: bool = False,
        exact_parameters: bool = False,
    ) -> Floats:
        """Draws a new series of `steps` + 1 samples from the fit. The keywords are those of `forecast`."""
        drawing = self._drawing(seed, exact_parameters, anomaly, inputs)
        with translated():
            series = self._core.simulate(whole_number("steps", steps), drawing)
        self._warn_if_unsettled()
        return series

    def plot(self, axes: "Sequence[Axes] | None" = None, **style: Any) -> "Sequence[Axes]":
        """Draws f and g with their bands, onto two given axes or a new figure. Needs matplotlib.

        `style`, such as `color` and `label`, goes to both lines.
        """
        low, high = self._core.bulk() or self.x_range
        x = np.linspace(low, high, 201)
        if axes is None:
            axes = _plot.pyplot().subplots(1, 2, figsize=(9, 3.5), layout="constrained")[1]
        if np.shape(np.array(axes, dtype=object)) != (2,):
            raise ValueError("give two axes, for f and for g, as from plt.subplots(1, 2)")
        drift = ("drift f", self.drift(x), self.drift_band(x))
        diffusion = ("diffusion g", self.diffusion(x), self.diffusion_band(x))
        for ax, (name, values, (lower, upper)) in zip(axes, [drift, diffusion], strict=True):
            ax.plot(x, values, **style)
            _plot.band(ax, x, lower, upper)
            # Seen from 0, a g that hardly varies looks as flat as it is.
            ax.axhline(0, **_plot.REFERENCE_LINE)
            has_unit = self.x_unit is None or self._value_name.endswith((")", "]"))
            ax.set(xlabel=_plot.plain(self._value_name + ("" if has_unit else f" ({self.x_unit})")), ylabel=name)
        return axes

    def save(self, path: str | os.PathLike[str], *, residuals: bool = False) -> None:
        """Writes the runner's fit.json, which `fomo.load` and `runner forecast` read.

        It holds all but the data. The data follow from the residuals, so those are saved only on request.
        """
        with translated():
            _files.write_fits(path, self._core.to_json(), [self._saved_extras(residuals)])

    def _saved_extras(self, residuals: bool) -> dict[str, Any]:
        """What Python keeps in fit.json, beside what the runner writes."""
        extras: dict[str, Any] = {name: self._extras.get(name, []) for name in ("bootstrap", "skill")}
        extras |= {"spectrum": np.column_stack([*self.spectrum.values()]).tolist(), "warnings": self.warnings}
        if residuals:
            extras["residuals"] = self.residuals.tolist()
        return extras

    def __repr__(self) -> str:
        answer, details = self._summary
        tables = [f"\n{caption}\n{table!r}" for caption, table in self._validation_tables()]
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return "\n".join([*answer, "", *(f"  {line}" for line in details), *tables, *warnings])

    def _repr_html_(self) -> str:
        answer, details = self._summary
        lines = html.escape("\n".join(details))
        parts = [
            f"<p><strong>{html.escape(answer[0])}</strong></p>",
            html_paragraphs(answer[1:]),
            f'<pre style="white-space: pre-wrap">{lines}</pre>',
            # Particles have no f, and a constant g.
            "" if len(self.states.state) else _plot.inline(self.plot, panels=2),
            *(html_paragraphs([caption]) + table._repr_html_() for caption, table in self._validation_tables()),
            html_paragraphs(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "".join(parts)

    def __getstate__(self) -> tuple[Any, ...]:
        with translated():
            return self._core.state(), self.warnings, self._extras

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        with translated():
            Fit.__init__(self, _native.Fit.restore(*state[0]), *state[1:])

    def _validation_tables(self) -> list[tuple[str, Table]]:
        """The bootstrap and the skill, if they were asked for, each with its caption."""
        skill = Table({name: self.skill[name] for name in list(self.skill)[:6]})
        tables = [("Bootstrap: refits to series drawn from the fit", self.bootstrap), ("Out of sample", skill)]
        return [(caption, table) for caption, table in tables if len(next(iter(table.values())))]

    @cached_property
    def _summary(self) -> tuple[list[str], list[str]]:
        with translated():
            answer, details = self._core.summary()
        return [in_python(line) for line in answer], details

    def _curve(self, term: Literal["drift", "diffusion"], x: ArrayLike, inputs: dict[str, float]) -> float | Floats:
        points = _arrays.floats("x", x)
        with translated():
            values = self._core.curve(term, points.ravel(), _numbers(inputs))
        return float(values[0]) if points.ndim == 0 else values.reshape(points.shape)

    def _band(
        self, term: Literal["drift", "diffusion"], x: ArrayLike, inputs: dict[str, float]
    ) -> tuple[Floats, Floats]:
        points = _arrays.floats("x", x)
        with translated():
            values = self._core.curve(term, points.ravel(), _numbers(inputs))
            half_width = self._core.half_width(term, points.ravel(), _numbers(inputs))
        return (values - half_width).reshape(points.shape), (values + half_width).reshape(points.shape)

    def _drawing(
        self, seed: int, exact_parameters: bool, anomaly: bool, inputs: Mapping[str, ArrayLike] | None
    ) -> "_Drawing":
        if not isinstance(inputs, Mapping | None):
            raise TypeError('inputs must be a dict from names to arrays, such as {"u": rain}')
        columns = {name: _arrays.floats(f"inputs[{name!r}]", values) for name, values in (inputs or {}).items()}
        for name, column in columns.items():
            if name not in self._input_names:
                raise ValueError(f"the fit has no input {name!r}; its inputs are {self._input_names}")
            if column.ndim != 1:
                raise ValueError(f"inputs[{name!r}] must have one value for each step")
        return {
            "seed": whole_number("seed", seed),
            "exact_parameters": switch("exact_parameters", exact_parameters),
            "anomaly": switch("anomaly", anomaly),
            "inputs": columns,
        }

    def _warn_if_unsettled(self) -> None:
        if self.verdict == "unsettled":
            warn([f"the verdict on long memory is unsettled, and this holds only if H is near {self.hurst:.2f}"])


def _numbers(inputs: dict[str, float]) -> dict[str, float]:
    return {name: real_number(name, value) for name, value in inputs.items()}


def forecast_outputs(
    below: float | None, above: float | None, quantiles: ArrayLike, sum: bool
) -> tuple[float | None, float | None, list[float], bool]:
    """What a forecast is asked to give, checked, as the core takes it."""
    return (
        None if below is None else real_number("below", below),
        None if above is None else real_number("above", above),
        _arrays.floats("quantiles", quantiles).ravel().tolist(),
        switch("sum", sum),
    )
