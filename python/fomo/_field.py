"""A DataArray or a Dataset of xarray, as the arrays of a NetCDF file.

The core reads them as it reads that file, so it finds the same time, calendar and cells.
"""

import numbers
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _native
from ._keys import Assignment, assignments
from ._table import Table

_UNNAMED = "x"
_RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
_MICROSECOND = np.timedelta64(1, "us")


def is_field(x: Any, roles: Mapping[str, Any]) -> bool:
    """False for a plain 1D DataArray, which is read like a pandas series and so may come with arrays of inputs."""
    if _arrays.library_of(x) != "xarray":
        return False
    is_series = getattr(x, "ndim", None) == 1 and not hasattr(_arrays.index_of(x), "calendar")
    return not is_series or "at" in roles or any(isinstance(given, str) for given in roles.values())


@dataclass
class Field:
    data: Any
    # The names that the user gave for value, time, track, inputs and by, and the place `at`.
    roles: dict[str, Any]

    def __post_init__(self) -> None:
        if hasattr(self.data, "to_dataset"):
            name = _UNNAMED if self.data.name is None or self.data.name in self.data.coords else str(self.data.name)
            self.data = self.data.to_dataset(name=name)
            self.roles = {"value": name, **self.roles}
        for role, given in self.roles.items():
            names = given.values() if isinstance(given, Mapping) else _listed(given)
            if role != "at" and given is not False and not all(isinstance(name, str) for name in names):
                raise TypeError(f"with xarray, {role} takes names; make it a coordinate, or a variable of a Dataset")

    def native(self) -> tuple["_native._Table", list["_native._Array"], list[Assignment]]:
        """An empty table, the arrays, and the keys of [data]."""
        keys = {role: given for role, given in self.roles.items() if given is not False}
        keys = {role: given if isinstance(given, Mapping) else _listed(given) for role, given in keys.items()}
        wanted = [*keys.get("value", self.data.data_vars), *keys.get("inputs", {}).values(), *self.data.coords]
        wanted += [name for role in ("time", "track", "by", "system") for name in keys.get(role, [])]
        # A misspelt name is answered with a list of all.
        names = self.data.variables if any(name not in self.data for name in keys.get("value", [])) else wanted
        arrays = [_array(str(name), own) for name, own in self.data.variables.items() if name in names]
        finds_time, finds_track = (self.roles.get(role) is not False for role in ("time", "track"))
        return ([], finds_time, finds_track), arrays, assignments(["data"], {"path": "x", **keys})

    def grid(self) -> Any:
        """A Dataset with the coordinates of `by`, and the number that the core gives each cell."""
        coordinates = {name: self.data[self._own_name(name)].variable for name in _listed(self.roles["by"])}
        sizes = {name: size for own in coordinates.values() for name, size in own.sizes.items()}
        numbers = np.arange(np.prod(list(sizes.values()))).reshape(list(sizes.values()))
        named = {self._own_name(name): own for name, own in coordinates.items()}
        return type(self.data)({"cell": (list(sizes), numbers)}, coords=named)

    def _own_name(self, name: str) -> Hashable:
        """`lat` and `lon` stand for any such coordinate."""
        if name in self.data.variables or name in self.data.dims:
            return name
        words = {"lat": ("lat", "latitude", "degrees_north"), "lon": ("lon", "longitude", "degrees_east")}[name[:3]]
        for own, variable in self.data.variables.items():
            if any(str(text).lower() in words for text in (own, *map(variable.attrs.get, ("standard_name", "units")))):
                return own  # type: ignore[no-any-return]
        raise ValueError(f"x has no coordinate {name!r}; the coordinates are {list(self.data.coords)}")


def cell_labels(grid: Any) -> list[Hashable]:
    """By the number of the cell: its coordinates, or its one coordinate."""
    columns = [grid[name].broadcast_like(grid.cell).transpose(*grid.cell.dims).values.ravel() for name in grid.coords]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [row if len(row) > 1 else row[0] for row in rows]


def maps(grid: Any, labels: list[Hashable], table: Table) -> Any:
    """The table's rows, which have these labels, on the grid. An empty cell has NaN, or no text."""
    number_of = {label: number for number, label in enumerate(cell_labels(grid))}
    numbers = [number_of[label] for label in labels]
    found = grid.drop_vars("cell")
    for name, column in table.items():
        if name != "group" and name not in grid.coords:
            is_text = column.dtype.kind == "U"
            values = np.full(grid.cell.size, "" if is_text else np.nan, dtype=column.dtype if is_text else float)
            values[numbers] = column
            found[name] = (grid.cell.dims, values.reshape(grid.cell.shape))
    return found


def _listed(names: Any) -> list[Any]:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",")]
    return list(names) if isinstance(names, list | tuple) else [names]


def _array(name: str, variable: Any) -> "_native._Array":
    attributes: dict[str, str | list[float]] = {}
    for key, given in variable.attrs.items():
        if isinstance(given, str):
            attributes[str(key)] = given
        elif isinstance(given, numbers.Real | np.ndarray | list | tuple) and np.asarray(given).dtype.kind in "iuf":
            attributes[str(key)] = np.asarray(given, float).ravel().tolist()
    # xarray has unpacked the values, but not their range.
    if {"scale_factor", "add_offset"} & set(variable.encoding):
        attributes = {key: own for key, own in attributes.items() if key not in _RANGE_ATTRIBUTES}
    entries = np.ravel(variable.values)
    dimensions = [(str(own), size) for own, size in variable.sizes.items()]
    return name, dimensions, attributes, _entries(name, entries, attributes)


def _entries(name: str, entries: Any, attributes: dict[str, str | list[float]]) -> Any:
    """Numbers or texts. Dates become numbers again, with their units and calendar among the attributes."""
    first = entries[0] if len(entries) else None
    if entries.dtype.kind == "M":
        attributes.update(units="microseconds since 1970-01-01", calendar="proleptic_gregorian")
        return (entries.astype("M8[us]") - np.datetime64(0, "us")) / _MICROSECOND
    if entries.dtype.kind == "m":
        attributes.update(units="s")
        return entries / np.timedelta64(1, "s")
    if first is not None and hasattr(first, "calendar"):
        start = first.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        attributes.update(units=f"seconds since {start.year}-01-01", calendar=first.calendar)
        return np.array([(moment - start).total_seconds() for moment in entries])
    if entries.dtype.kind in "US" or isinstance(first, str | bytes | tuple):
        return [own.decode(errors="backslashreplace") if isinstance(own, bytes) else str(own) for own in entries]
    return entries if entries.dtype == np.float32 else _arrays.floats(name, entries)
