"""What the user gave as x, time, track and inputs, as one table.

The core reads that table as it reads a file, so it finds the same columns, gaps, dates and groups.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _arrays, _columns, _native
from ._columns import Column
from ._keys import Assignment, assignments

# These keywords hold columns, or name those of a data frame.
ROLES = ("value", "time", "track", "inputs", "errors", "at")
# The name that an index without one gets in Parquet, by which the reader knows it.
UNNAMED_INDEX = "__index_level_0__"


@dataclass
class Samples:
    columns: list[Column]
    # The columns of value, time, track, errors and by. The reader looks for an absent role, but not for an empty one.
    roles: dict[str, list[Column]] = field(default_factory=dict)
    inputs: dict[str, Column] = field(default_factory=dict)
    # Each group's label, by the reader's spelling of it.
    groups: dict[str | None, Hashable] = field(default_factory=dict)

    # The names of the columns that are the variables of a system.
    system: list[str] | None = None

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def native(self) -> tuple["_native._Table", list["_native._Array"], list[Assignment]]:
        """The table, no arrays, and the keys of [data] that give columns their roles by number."""

        def number(column: Column) -> int:
            return self.columns.index(column) + 1

        keys: dict[str, object] = {role: list(map(number, own)) or None for role, own in self.roles.items()}
        keys["by"] = number(self.roles["by"][0]) if "by" in self.roles else None
        keys["inputs"] = {name: number(column) for name, column in self.inputs.items()} or None
        columns = [(column.name, column.native()) for column in self.columns]
        finds_time, finds_track = (self.roles.get(role) != [] for role in ("time", "track"))
        settings = assignments(["data"], {"path": "x", "system": self.system, **keys})
        return (columns, finds_time, finds_track), [], settings


def take_roles(keys: dict[str, Any]) -> dict[str, Any]:
    """Removes those of `ROLES` from the keywords, and returns those that are given."""
    taken = {role: keys.pop(role, None) for role in ROLES}
    return {role: given for role, given in taken.items() if given is not None}


def of_series(x: Any, roles: Mapping[str, Any]) -> Samples:
    """One series or table. Beside those of `ROLES`, `roles` may have `by`."""
    if "at" in roles:
        raise TypeError("at= picks a cell of a DataArray, and x is none")
    table = _Table(x, has_labels=any(roles.get(role, False) is not False for role in ("track", "by")))
    samples = table.samples
    if "value" in roles:
        samples.roles["value"] = [table.measured("value", name) for name in _listed(roles["value"])]
    for role in [role for role in ("time", "track") if role in roles]:
        samples.roles[role] = [] if roles[role] is False else table.columns_of(role, roles[role])
    if "errors" in roles:
        samples.roles["errors"] = table.errors(roles["errors"])
    if "time" not in roles and table.dated_index:
        samples.roles["time"] = [table.dated_index]

    inputs = roles.get("inputs", {})
    if not isinstance(inputs, Mapping):
        raise TypeError('inputs must be a dict from names to arrays, such as {"u": rain}')
    samples.inputs = {str(name): table.input(f"inputs[{name!r}]", given) for name, given in inputs.items()}
    if "by" in roles:
        table.group_by(roles["by"])
    return samples


def of_system(x: Any, names: Sequence[str] | None, roles: Mapping[str, Any]) -> Samples:
    samples = of_series(x, {**roles, "value": names} if _arrays.is_frame(x) else roles)
    columns = samples.roles.pop("value")
    samples.system = [f"x{k + 1}" for k in range(len(columns))] if names is None else list(map(str, names))
    if len(samples.system) != len(columns):
        raise ValueError(f"x has {len(columns)} columns, and there are {len(samples.system)} names")
    for column, name in zip(columns, samples.system, strict=True):
        column.name = name
    return samples


def of_tracks(tracks: Any, roles: Mapping[str, Any]) -> Samples:
    """`tracks` is a sequence of series, or a dict of them."""
    if _arrays.is_frame(tracks) or isinstance(tracks, str) or not hasattr(tracks, "__iter__"):
        raise TypeError("give a list or a dict of tracks, or one long table with by= for the label of each row")
    for role, given in roles.items():
        names = given.values() if isinstance(given, Mapping) else _listed(given)
        if given is not False and not all(isinstance(name, str) for name in names):
            raise TypeError(
                f"with a list of tracks, {role} can only name their columns; or give one long table and by="
            )
    labelled = dict(tracks) if isinstance(tracks, Mapping) else dict(enumerate(tracks))
    if not labelled:
        raise ValueError("there are no tracks")
    parts: list[Samples] = []
    for label, track in labelled.items():
        try:
            parts.append(of_series(track, roles))
        except (TypeError, ValueError) as error:
            raise type(error)(f"track {label!r}: {error}") from None
        if _layout(parts[-1]) != _layout(parts[0]):
            raise ValueError(f"track {label!r} has {_layout(parts[-1])}, but the first has {_layout(parts[0])}")
    samples = _joined(parts)
    by = Column("by", np.repeat(np.arange(len(parts), dtype=np.int64), [len(part) for part in parts]))
    samples.columns.append(by)
    samples.roles["by"] = [by]
    samples.groups = {str(place): label for place, label in enumerate(labelled)}
    return samples


class _Table:
    """Builds the samples of one x. `has_labels` says that its rows belong to several tracks or groups."""

    def __init__(self, x: Any, has_labels: bool) -> None:
        self.is_frame = _arrays.is_frame(x)
        self.index = _arrays.index_of(x)
        # What the user may name: its label in x, what it holds there, and its column here.
        self.named = [(label, own, _columns.of_any(str(label), own)) for label, own in _arrays.columns_of(x)]
        own_columns = [column for _, _, column in self.named] if self.is_frame else _coordinates(x)
        if not own_columns:
            raise ValueError("x has no columns")
        self.samples = Samples(own_columns, {} if self.is_frame else {"value": list(own_columns)})
        levels = self._index_levels(has_labels)
        self.samples.columns[:0] = [column for column in levels if column not in own_columns]
        dated = [column for column in levels if column.holds_times() or _holds_date_objects(self.index, column)]
        self.dated_index = dated[0] if len(dated) == 1 else None

    def _index_levels(self, has_labels: bool) -> list[Column]:
        levels = []
        for depth, label in enumerate([] if self.index is None else self.index.names):
            values = self.index.get_level_values(depth)
            column = _columns.of_any(f"__index_level_{depth}__" if label is None else str(label), values)
            is_bare_numbers = self.index.names == [None] and column.cells.dtype.kind in "if"
            # Among several tracks, such numbers say where a row stood in the table, and not when.
            if is_bare_numbers and (has_labels or np.all(np.diff(column.cells) == 1)):
                continue
            # trackpy keeps `frame` both as the index and as a column.
            copies = [own for name, _, own in self.named if name == label and np.array_equal(own.cells, column.cells)]
            if label is not None and all(name != label for name, _, _ in self.named):
                self.named.append((label, values, column))
            levels.append(copies[0] if copies else column)
        return levels

    def _lookup(self, role: str, name: Hashable) -> tuple[Any, Column]:
        found = [(values, column) for label, values, column in self.named if label == name]
        if len(found) == 1:
            return found[0]
        if not self.is_frame:
            advice = "leave it out" if role == "value" else "give an array"
            raise TypeError(f"{role} = {name!r} names a column, but x is no data frame; {advice}")
        what = "several columns" if found else "no column"
        raise ValueError(f"{role} = {name!r} names {what} of x; the columns are {[own[0] for own in self.named]}")

    def _append(self, role: str, column: Column) -> Column:
        if column.cells.shape != (len(self.samples),):
            raise ValueError(f"{role} has the shape {column.cells.shape}, but x has {len(self.samples)} samples")
        self.samples.columns.append(column)
        return column

    def _resolve(self, role: str, given: Any) -> tuple[Any, Column]:
        """The values that `given` names or holds, and their column."""
        if isinstance(given, str | int):
            return self._lookup(role, given)
        values = _arrays.aligned(role, given, self.index)
        # Its own name may say what it holds, as "age (yr BP)" does.
        name = getattr(given, "name", None)
        return values, self._append(role, _columns.of_any(name if isinstance(name, str) and name else role, values))

    def columns_of(self, role: str, given: Any) -> list[Column]:
        is_names = self.is_frame and isinstance(given, list | tuple) and len(given) != len(self.samples)
        are_named = is_names and all(isinstance(name, str) for name in given)
        return [self._resolve(role, one)[1] for one in (given if are_named else [given])]

    def measured(self, role: str, name: Hashable) -> Column:
        values, column = self._lookup(role, name)
        # Text is left to the reader, which knows decimal commas and words for a missing value.
        has_text = column.cells.dtype == object and any(isinstance(item, str) for item in values)
        if not has_text:
            column.cells = _columns.of_numbers(f"x[{name!r}]", values).cells
        return column

    def input(self, role: str, given: Any) -> Column:
        if isinstance(given, str | int):
            return self.measured(role, given)
        return self._append(role, _columns.of_numbers(role, _arrays.aligned(role, given, self.index)))

    def errors(self, given: Any) -> list[Column]:
        """Names of columns, or an array with a column for each coordinate or one for all."""
        if isinstance(given, str) or (isinstance(given, list | tuple) and all(isinstance(own, str) for own in given)):
            return [self.measured("errors", name) for name in _listed(given)]
        cells = _columns.of_numbers("errors", _arrays.aligned("errors", given, self.index)).cells
        return [self._append("errors", Column(f"errors[{k}]", own)) for k, own in enumerate(np.atleast_2d(cells.T))]

    def group_by(self, given: Any) -> None:
        values, column = self._resolve("by", given)
        first_rows: dict[Hashable, int] = {}
        for row, cell in enumerate(column.cells.tolist()):
            first_rows.setdefault(cell if cell == cell else None, row)
        rows = np.array(list(first_rows.values()), dtype=np.intp)
        spellings = _native.group_labels(column.name, column.rows(rows).native())
        labels = _arrays.array("by", values)[rows].tolist()
        self.samples.roles["by"] = [column]
        for spelling, label in zip(spellings, labels, strict=True):
            if spelling is not None:
                self.samples.groups.setdefault(spelling, label)


def _listed(names: Any) -> list[Any]:
    return [names] if isinstance(names, str | int) else list(names)


def _holds_date_objects(index: Any, level: Column) -> bool:
    return index.nlevels == 1 and level.cells.dtype == object and len(index) > 0 and hasattr(index[0], "toordinal")


def _coordinates(x: Any) -> list[Column]:
    cells = _columns.of_numbers("x", x).cells
    if cells.ndim == 1:
        name = getattr(x, "name", None)
        return [Column(name if isinstance(name, str) and name else "x", cells)]
    if cells.ndim != 2 or cells.shape[1] == 0:
        raise ValueError(f"x has the shape {cells.shape}; give a series, or (samples, coordinates)")
    if cells.shape[1] > max(cells.shape[0], 3):
        raise ValueError(
            f"x has the shape {cells.shape}, which is more coordinates than samples; "
            "give x.T if each row is a coordinate, or use fomo.fit_each if each is a track"
        )
    return [Column(f"x[:, {k}]", cells[:, k]) for k in range(cells.shape[1])]


def _layout(samples: Samples) -> str:
    values = f"{len(samples.roles['value'])} coordinate(s)" if "value" in samples.roles else "a table"
    return f"{values} and {'times' if samples.roles.get('time') else 'no times'}"


def _joined(parts: list[Samples]) -> Samples:
    """Columns are matched by their role, or else by their name."""
    keyed = [_by_role_or_name(part) for part in parts]
    joined: dict[Column, Column] = {}
    for key in dict.fromkeys(key for columns in keyed for key in columns):
        if key == UNNAMED_INDEX:
            for part, columns in zip(parts, keyed, strict=True):
                columns.setdefault(key, Column(UNNAMED_INDEX, np.arange(len(part), dtype=np.int64)))
        present = [columns[key] for columns in keyed if key in columns]
        column = _columns.joined(present) if len(present) == len(parts) else None
        if column is not None:
            joined[present[0]] = column
        elif not isinstance(key, str) or any(own.holds_times() for own in present):
            raise ValueError(f"the tracks differ in {present[0].name}; give it to all, and in one type")
    if not joined:
        raise ValueError("the tracks have no column in common")
    roles = {role: [joined[column] for column in own] for role, own in parts[0].roles.items()}
    return Samples(list(joined.values()), roles, {name: joined[own] for name, own in parts[0].inputs.items()})


def _by_role_or_name(samples: Samples) -> dict[Hashable, Column]:
    keys: dict[Column, Hashable] = {column: column.name for column in samples.columns}
    keys.update({column: ("inputs", name) for name, column in samples.inputs.items()})
    keys.update({column: (role, k) for role, own in samples.roles.items() for k, column in enumerate(own)})
    return {key: column for column, key in keys.items()}
