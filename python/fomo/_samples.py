"""What the user gave as x, time, track and inputs, as the columns of one table.

The core reads that table as it reads a file, so gaps, dates and groups follow the same rules.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._arrays import Floats
from ._keys import Assignment, assignments

# These keywords hold columns, or name those of a data frame.
ROLES = ("value", "time", "track", "inputs")


@dataclass
class Samples:
    """Each array has a row for each sample."""

    values: dict[str, Floats]
    time: NDArray[Any] | None = None
    track: Floats | None = None
    inputs: dict[str, Floats] = field(default_factory=dict)
    # The place of each row's label among `groups`.
    by: Floats | None = None
    groups: list[Hashable] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def table(self) -> tuple[list[tuple[str, NDArray[Any]]], list[Assignment]]:
        """The named columns, and the keys of [data] that give each its role by its number."""
        columns: list[tuple[str, NDArray[Any]]] = []

        def add(name: str, column: NDArray[Any]) -> int:
            if column.shape != (len(self),):
                raise ValueError(f"{name} has the shape {column.shape}, but x has {len(self)} samples")
            columns.append((name, column.view(np.int64) if column.dtype.kind == "M" else column))
            return len(columns)

        keys: dict[str, object] = {"path": "x", "value": [add(name, own) for name, own in self.values.items()]}
        for role, column in [("time", self.time), ("track", self.track), ("by", self.by)]:
            keys[role] = None if column is None else add(role, column)
        keys["inputs"] = {name: add(name, own) for name, own in self.inputs.items()} or None
        return columns, assignments(["data"], keys)


def take_roles(keys: dict[str, Any]) -> dict[str, Any]:
    """Removes those of `ROLES` from the keywords, and returns them."""
    return {role: keys.pop(role) for role in ROLES if role in keys}


def of_series(x: Any, roles: Mapping[str, Any], has_dt: bool, by: Any = None) -> Samples:
    frame = x if _arrays.is_frame(x) else None
    named: list[Hashable] = []

    def column(role: str, given: Any) -> Any:
        if frame is None and isinstance(given, str):
            raise TypeError(f"{role} = {given!r} names a column, but x is no data frame; give an array")
        if frame is None or not isinstance(given, str | int):
            return given
        if given not in frame.columns:
            raise ValueError(f"{role} = {given!r} is no column of x; the columns are {list(frame.columns)}")
        named.append(given)
        return frame[given]

    inputs = roles.get("inputs")
    if not isinstance(inputs, Mapping | None):
        raise TypeError('inputs must be a dict from names to arrays, such as {"u": rain}')
    samples = Samples(values={})
    for name, given in (inputs or {}).items():
        samples.inputs[str(name)] = _arrays.floats(f"inputs[{name!r}]", column("inputs", given))
    if roles.get("track") is not None:
        samples.track = _arrays.codes("track", column("track", roles["track"]))[0]
    if by is not None:
        samples.by, samples.groups = _arrays.codes("by", column("by", by))
    time = roles.get("time")
    if time is None and frame is not None:
        time = _only_time_column(frame, named)
    if time is None:
        time = _index_as_time(x, has_dt, samples)
    if time is not None:
        samples.time = _arrays.times(column("time", time))
    if frame is not None:
        samples.values = _frame_values(frame, roles.get("value"), named)
    elif roles.get("value") is not None:
        raise TypeError("value names the columns of a data frame, and x is none")
    else:
        samples.values = _array_values(x)
    return samples


def of_tracks(tracks: Any, roles: Mapping[str, Any], has_dt: bool) -> Samples:
    """`tracks` is a sequence of series, or a dict of them."""
    if _arrays.is_frame(tracks) or isinstance(tracks, str) or not hasattr(tracks, "__iter__"):
        raise TypeError("give a list or a dict of tracks, or one long table with by= for the label of each row")
    for role, given in roles.items():
        names = given.values() if isinstance(given, Mapping) else given if role == "value" else [given]
        if given is not None and not all(isinstance(name, str) for name in names):
            raise TypeError(
                f"with a list of tracks, {role} can only name their columns; or give one long table and by="
            )
    labelled = dict(tracks) if isinstance(tracks, Mapping) else dict(enumerate(tracks))
    if not labelled:
        raise ValueError("there are no tracks")
    parts = []
    for label, track in labelled.items():
        try:
            parts.append(of_series(track, roles, has_dt))
        except (TypeError, ValueError) as error:
            raise type(error)(f"track {label!r}: {error}") from None
        if _layout(parts[-1]) != _layout(parts[0]):
            raise ValueError(f"track {label!r} has {_layout(parts[-1])}, but the first has {_layout(parts[0])}")
    return _joined(parts, list(labelled))


def _layout(samples: Samples) -> str:
    time = "no times" if samples.time is None else "dates" if samples.time.dtype.kind == "M" else "times"
    return f"{len(samples.values)} coordinate(s) and {time}"


def _joined(parts: Sequence[Samples], groups: list[Hashable]) -> Samples:
    def join(columns: Sequence[NDArray[Any] | None]) -> NDArray[Any] | None:
        present = [column for column in columns if column is not None]
        return np.concatenate(present) if present else None

    coordinates = zip(*(part.values.values() for part in parts), strict=True)
    return Samples(
        values={name: np.concatenate(own) for name, own in zip(parts[0].values, coordinates, strict=True)},
        time=join([part.time for part in parts]),
        track=join([part.track for part in parts]),
        inputs={name: np.concatenate([part.inputs[name] for part in parts]) for name in parts[0].inputs},
        by=np.repeat(np.arange(len(parts), dtype=np.float64), [len(part) for part in parts]),
        groups=groups,
        warnings=list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


def _only_time_column(frame: Any, named: list[Hashable]) -> Hashable | None:
    dates = [name for name in frame.columns if name not in named and _arrays.is_time(frame[name])]
    if len(dates) > 1:
        raise ValueError(f"x has several columns of times, {dates}; choose one with time=")
    return dates[0] if dates else None


def _index_as_time(x: Any, has_dt: bool, samples: Samples) -> Any:
    """An index of dates is the time. One of numbers may be mere row labels, so it is never taken unasked."""
    library = _arrays.library_of(x)
    if library == "xarray" and x.ndim > 0:
        index = x.indexes.get(x.dims[0])
    else:
        index = x.index if library == "pandas" and hasattr(x, "index") else None
    if index is None or _arrays.is_time(index):
        return index
    if index.dtype.kind in "iuf" and samples.track is None and samples.by is None and len(index) > 1:
        steps = np.diff(np.asarray(index, dtype=np.float64))
        is_even = steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
        if not is_even or (steps[0] != 1 and not has_dt):
            samples.warnings.append(
                "the index of x does not count in steps of 1, but the rows are taken as consecutive steps; "
                "if it is the time, add time=x.index"
            )
    elif index.dtype.kind == "O" and len(index) > 0:
        if hasattr(index[0], "toordinal"):
            return index
        samples.warnings.append(
            "the index of x holds no dates, so the rows are taken as consecutive steps; give time= if they are not"
        )
    return None


def _frame_values(frame: Any, value: Any, named: list[Hashable]) -> dict[str, Floats]:
    if value is None:
        names = [name for name in frame.columns if name not in named]
    else:
        names = [value] if isinstance(value, str | int) else list(value)
    if not names or any(name not in frame.columns for name in names):
        raise ValueError(f"value = {value!r} does not name columns of x; the columns are {list(frame.columns)}")
    # A column of frames or labels that was taken for a coordinate would spoil the fit without a sign.
    if value is None and len(names) > 1:
        raise ValueError(f"x has the columns {names}; name the one to fit with value=, or list its coordinates there")
    return {str(name): _arrays.floats(f"x[{name!r}]", frame[name]) for name in names}


def _array_values(x: Any) -> dict[str, Floats]:
    array = _arrays.floats("x", x)
    if array.ndim == 1:
        name = getattr(x, "name", None)
        return {name if isinstance(name, str) and name else "x": array}
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"x has the shape {array.shape}; give a series, or (samples, coordinates)")
    if array.shape[1] > max(array.shape[0], 3):
        raise ValueError(
            f"x has the shape {array.shape}, which is more coordinates than samples; "
            "give x.T if each row is a coordinate, or use fomo.fit_each if each is a track"
        )
    return {f"x[:, {k}]": np.ascontiguousarray(array[:, k]) for k in range(array.shape[1])}
