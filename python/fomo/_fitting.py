"""From series to fits, and from files to fits."""

import json
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays, _field, _files, _native, _samples
from ._errors import FitError, translated, warn
from ._fit import Fit, Rows
from ._fits import Fits
from ._keys import DATA_KEYS, assignments, check_names, real_number, switch, thread_count
from ._system import SystemFit
from ._wording import in_python

# A degree, "auto", or a basis as a spec writes it, such as {"spline": 8}.
Basis = int | str | Mapping[str, Any]

_TOP_KEYS = ("convention", "dfa", "seed", "units")
# For these, True stands for "auto".
_SWITCHES = (
    "short_memory",
    "cycles",
    "outliers",
    "tails",
    "volatility",
    "continuous",
    "states",
    "stage_drift",
    "confinement",
)
_OWN_KEYWORDS = ("trend", "season", "bootstrap", "holdout", "horizons", "threads")
# The runner's names, by the method and by whether short memory is allowed for.
_LABELS = {
    ("fomo", True): "best",
    ("markov", True): "best_markov",
    ("fomo", False): "fomo",
    ("markov", False): "markov",
}

_NO_SAMPLES = ("singular", "it has no samples")

# A group's label, its fit, its status, its warnings or the reason that it failed, and its bootstrap and holdout.
_Outcome = tuple[str | None, _native.Fit | None, str, list[str], Rows]


def fit(
    x: Any,
    *,
    dt: float | None = None,
    drift: Basis | None = None,
    diffusion: Basis | None = None,
    hurst: float | str | None = None,
    short_memory: bool | str | None = None,
    trend: bool = False,
    season: float | tuple[float, int] | None = None,
    free: bool = False,
    bootstrap: int | None = None,
    holdout: float | None = None,
    horizons: Sequence[int] | None = None,
    threads: int | None = None,
    **keys: Any,
) -> Fit:
    """Fits f, g and H to a series. By default this is the estimator `best` of `runner fit`.

    That chooses the degrees of f and g and any short memory, finds any cycles, trend, shifts of level, outliers,
    heavy tails and spells of volatility, and gives a verdict on long memory.

    Args:
        x: A list, an array, or a series of pandas or polars. NaN and masked values are gaps, and an index gives
            the times. A 2D array has a column for each coordinate. A data frame is read as `runner fit` reads a file,
            and a DataArray or Dataset as it reads NetCDF: `at={"lat": 52.4, "lon": 13.1}` picks the nearest cell.
        dt: The length of a step. By default that of the times (in days, months or years for dates), or else 1.
        drift: The degree of f, "auto" (the default), or a basis such as {"terms": ["sin(x)"]} or {"fixed": "0"}.
        diffusion: The same for g.
        hurst: A known H, "fit" (the default) or "dfa".
        short_memory: False fits the plain model, which is much quicker but mistakes any short memory for long memory.
        trend: Adds t to f, and tests for a trend of the level.
        season: Lets f and g vary with this period, in the unit of `dt`; or (period, harmonics).
        free: Particle tracks. It finds their states, a drift of the stage and confinement, under any blur. `errors`
            holds or names the localisation errors, one for each coordinate or one for all.
        bootstrap: How many series to draw from the fit and refit, for `Fit.bootstrap`.
        holdout: The last share of the series, which is forecast from a fit to the rest, for `Fit.skill`.
        horizons: How many steps ahead those forecasts are scored. By default 1 and 10.
        threads: By default, one for each core. The result does not depend on it.
        **keys: `time`, `track` (labels of tracks that share one model) and `inputs` (a dict) hold arrays as long as
            x, or name the columns of a data frame, as `value` does. A pandas series is paired with x by its index.
            `time=False` and `track=False` say that there is none. Any other is a key of a spec's estimator
            (`method`, `cycles`, `level`, `tails`, `volatility`, `lags`, `exposure`, …) or of its [data] (`mend`,
            `transform`, `increments`, `every`, …), or is `convention`, `dfa`, `seed` or `units`.

    Raises:
        FitError: The fit is singular, or does not converge.
    """
    if "by" in keys:
        raise TypeError("fit() makes one fit; for one of each group, use fomo.fit_each(x, by=…)")
    if "system" in keys:
        raise TypeError("fit() fits one equation; for several, use fomo.fit_system(x, [names])")
    keys.update(dt=dt, drift=drift, diffusion=diffusion, hurst=hurst, short_memory=short_memory)
    keys.update(trend=trend, season=season, free=free, threads=threads)
    keys.update(bootstrap=bootstrap, holdout=holdout, horizons=horizons)
    roles = _samples.take_roles(keys)
    samples = _field.Field(x, roles) if _field.is_field(x, roles) else _samples.of_series(x, roles)
    shared, [(_, core, status, messages, validation)] = _fit_groups("fit", samples, keys)
    if core is None:
        warn([*shared, *map(in_python, messages[1:])])
        raise FitError(f"the fit failed ({status}): {in_python(messages[0])}")
    found = Fit(core, [*shared, *map(in_python, messages)], validation)
    warn(found.warnings)
    return found


def fit_each(tracks: Any, *, by: Any = None, **keys: Any) -> Fits:
    """Fits each of many tracks alone, in parallel. One that fails does not stop the rest.

    Args:
        tracks: A list or a dict of series, each as `fomo.fit` takes it. With `by`, one long array or data frame,
            or a DataArray.
        by: The label of each row's group, or the name of the column that has it. For a DataArray, the coordinates
            of its cells, such as ["lat", "lon"]. Empty cells are left out.
        **keys: The keywords of `fomo.fit`. For particle tracks, give `free=True`.
    """
    roles = _samples.take_roles(keys)
    found: dict[Hashable, Fit | tuple[str, str]] = {}
    grid = None
    if _arrays.library_of(tracks) == "xarray" and getattr(tracks, "ndim", None) != 1:
        if by is None:
            raise TypeError(f"name the coordinates of the cells with by=; the dimensions are {list(tracks.dims)}")
        field = _field.Field(tracks, {**roles, "by": by})
        shared, outcomes = _fit_groups("fit_each", field, keys)
        grid = field.grid()
        labels: dict[str | None, Hashable] = {str(cell): own for cell, own in enumerate(_field.cell_labels(grid))}
    else:
        samples = _samples.of_tracks(tracks, roles) if by is None else _samples.of_series(tracks, {**roles, "by": by})
        shared, outcomes = _fit_groups("fit_each", samples, keys)
        labels = samples.groups
        found = dict.fromkeys(labels.values(), _NO_SAMPLES)
    for group, core, status, messages, validation in outcomes:
        remarks = [in_python(message) for message in messages]
        found[labels[group]] = (status, remarks[0]) if core is None else Fit(core, remarks, validation)
    fits = Fits(found, grid)
    doubtful = {label: own.warnings[0] for label, own in fits.items() if own.warnings}
    noun = "track" if grid is None else "cell"
    warn([*shared, *_counted(fits.failures, noun, "could not be fitted"), *_counted(doubtful, noun, "had warnings")])
    return fits


def fit_system(x: Any, names: Sequence[str] | None = None, **keys: Any) -> SystemFit:
    """Fits an equation to each variable, with its own H, and keeps the terms that the series bear out.

    Args:
        x: A data frame, a Dataset of xarray, or an array with a column for each variable.
        names: The columns of the variables, or what to call those of an array. By default x1, x2 and so on.
        **keys: The keywords of `fomo.fit`. A degree for `drift` offers every product of the variables up to it.
    """
    roles = _samples.take_roles(keys)
    samples: _samples.Samples | _field.Field
    if isinstance(names, str) or (names is None and (_arrays.is_frame(x) or _field.is_field(x, roles))):
        raise TypeError('list the columns of the variables, as in fomo.fit_system(x, ["u", "v"])')
    if _field.is_field(x, roles):
        samples = _field.Field(x, {**roles, "system": names})
    else:
        samples = _samples.of_system(x, names, roles)
    if isinstance(keys.get("drift"), numbers.Real):
        keys["drift"] = {"polynomial": keys["drift"], "select": True}
    shared, outcomes = _fit_groups("fit_system", samples, keys)
    equations = {}
    for name, core, status, messages, validation in outcomes:
        if core is None:
            raise FitError(f"the equation of {name} failed ({status}): {in_python(messages[0])}")
        equations[str(name)] = Fit(core, [*map(in_python, messages)], validation)
    warn([*shared, *(f"{name}: {warning}" for name, own in equations.items() for warning in own.warnings)])
    return SystemFit(equations)


def load(path: str | os.PathLike[str], *, estimator: str | None = None, group: object = None) -> Fit | SystemFit:
    """Reads a fit that `Fit.save` or the runner wrote.

    Args:
        path: A fit.json, or the results folder that holds it.
        estimator: Which fit, if the file has several. By default "best".
        group: The label of the group, if the data were fitted in groups.
    """
    file = Path(path) / "fit.json" if Path(path).is_dir() else Path(path)
    text = file.read_text(encoding="utf-8", errors="replace")
    with translated():
        cores = _native.from_json(text)
    groups = [core.facts()["group"] for core in cores]
    chosen = _choose(file, "group", groups, group)
    by_label: dict[str | None, _native.Fit] = {
        core.facts()["label"]: core for core, own in zip(cores, groups, strict=True) if own == chosen
    }
    label = _choose(file, "estimator", by_label, estimator, default="best")
    saved = json.loads(text.lstrip("\ufeff"))["fits"]

    def with_extras(core: _native.Fit) -> Fit:
        extras = _files.with_nan(saved[cores.index(core)].get("python", {}))
        return Fit(core, extras.pop("warnings", None), extras)

    if by_label[label].facts()["variable"] is None:
        return with_extras(by_label[label])
    equations = [core for core in cores if core.facts()["label"] == label]
    return SystemFit({str(core.facts()["variable"]): with_extras(core) for core in equations})


def _choose(
    file: Path, keyword: str, names: Iterable[str | None], given: object, default: str | None = None
) -> str | None:
    """The name that was given, or else the only one, or else the default."""
    choices = list(dict.fromkeys(names))
    if given is None and len(choices) == 1:
        return choices[0]
    name = default if given is None else str(given)
    if name is None or name not in choices:
        listed = [own for own in choices if own] or "none"
        raise ValueError(f"choose the {keyword} with {keyword}=; {file} has {listed}")
    return name


def _fit_groups(
    function: str, samples: _samples.Samples | _field.Field, keys: dict[str, Any]
) -> tuple[list[str], list[_Outcome]]:
    """The warnings about the data as a whole, and each group's outcome. Ungrouped data count as one group."""
    season = _season(keys.pop("season", None))
    estimator_keys = _native.key_names("estimator")
    check_names(function, keys, [*estimator_keys, *DATA_KEYS, *_TOP_KEYS, *_OWN_KEYWORDS, *_samples.ROLES])
    label, estimator = _estimator({name: keys[name] for name in estimator_keys if keys.get(name) is not None})
    table, arrays, settings = samples.native()
    settings += assignments(["estimators", label], estimator)
    settings += assignments(["data"], {name: keys.get(name) for name in DATA_KEYS})
    settings += assignments([], {name: keys.get(name) for name in _TOP_KEYS})
    settings += assignments(["bootstrap"], {"size": keys.get("bootstrap")})
    settings += assignments(["holdout"], {"share": keys.get("holdout"), "horizons": keys.get("horizons")})
    is_written_out = any(isinstance(keys.get(term), Mapping) for term in ("drift", "diffusion"))
    forcing = (switch("trend", keys.get("trend", False)), season, not is_written_out)
    with translated():
        remarks, outcomes = _native.fit(label, settings, table, arrays, forcing, thread_count(keys.get("threads")))
    return [*map(in_python, remarks)], outcomes


def _estimator(keys: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The label of the runner's estimator to start from, and the keys to set in it."""
    method = keys.pop("method", "fomo")
    if method not in ("fomo", "markov"):
        raise ValueError(f'method = {method!r} is not one of the choices; choose "fomo" or "markov"')
    if not switch("free", keys.get("free", False)):
        keys.pop("free", None)
    for name in _SWITCHES:
        if isinstance(keys.get(name), bool | np.bool_):
            keys[name] = "auto" if keys[name] else False
    for term in ("drift", "diffusion"):
        basis = keys.get(term)
        if isinstance(basis, str) and basis != "auto":
            advice = f'write {{"fixed": {basis!r}}} if it is known, or {{"terms": […]}} to fit a weight for each term'
            raise ValueError(f"{term} = {basis!r} is neither a degree nor a basis; {advice}")
        if isinstance(basis, numbers.Real | str):
            keys[term] = {"polynomial": basis}
    is_plain = keys.get("short_memory", False if keys.get("hurst") == "dfa" else "auto") is False
    return _LABELS[method, not is_plain], keys


def _season(season: Any) -> str | None:
    """As the text of `--season`: PERIOD or PERIOD,HARMONICS."""
    if season is None:
        return None
    parts = season if isinstance(season, tuple | list) else [season]
    return ",".join(f"{real_number('season', part):.17g}" for part in parts)


def _counted(remarks: Mapping[Hashable, str], noun: str, what: str) -> list[str]:
    if not remarks:
        return []
    label, remark = next(iter(remarks.items()))
    which = f"{noun} {label!r} {what}" if len(remarks) == 1 else f"{len(remarks)} {noun}s {what}, such as {label!r}"
    return [f"{which}: {remark}"]
