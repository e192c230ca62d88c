"""Lists, arrays and the series of pandas, polars and xarray, as typed columns for the core's reader.

Nothing is interpreted here. Dates in text, zones and codes are the reader's work, as they are in a file.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays

_SECOND = np.timedelta64(1, "s")


@dataclass(eq=False)
class Column:
    name: str
    # Floats, int64, datetime64 or timedelta64; or objects, each a str or None.
    cells: NDArray[Any]
    # Dates with a zone are in UTC, and each row's clock is so many seconds ahead.
    offsets: NDArray[np.int32] | None = None

    def holds_times(self) -> bool:
        return self.cells.dtype.kind in "Mm"

    def rows(self, rows: NDArray[np.intp]) -> "Column":
        return Column(self.name, self.cells[rows], None if self.offsets is None else self.offsets[rows])

    def native(self) -> Any:
        """In one of the forms of `GivenColumn` in crates/fomo-python/src/request.rs."""
        if not self.holds_times():
            return self.cells.tolist() if self.cells.dtype == object else self.cells
        unit = np.datetime_data(self.cells.dtype)[0]
        # Months have no fixed length, and the reader knows nothing finer than a nanosecond.
        unit = {"Y": "D", "M": "D", "generic": "D", "ps": "ns", "fs": "ns", "as": "ns"}.get(unit, unit)
        ticks = self.cells.astype(f"{self.cells.dtype.kind}8[{unit}]").view(np.int64)
        nanos_per_tick = int(np.array(1, f"m8[{unit}]") // np.timedelta64(1, "ns"))
        if self.cells.dtype.kind == "m":
            return ticks, nanos_per_tick
        return ticks, nanos_per_tick, np.zeros(0, np.int32) if self.offsets is None else self.offsets


def of_numbers(name: str, values: Any) -> Column:
    """A value or an input. float32 stays float32, so that a code such as -99.9 keeps its digits."""
    cells = _arrays.floats(name, values)
    is_single = _arrays.array(name, values).dtype.type is np.float32
    return Column(name, cells.astype(np.float32) if is_single else cells)


def of_any(name: str, values: Any) -> Column:
    library = _arrays.library_of(values)
    if library == "pandas":
        dates = getattr(values, "dt", values)
        if str(values.dtype).startswith("period"):
            return of_any(name, dates.to_timestamp())
        if getattr(values.dtype, "tz", None) is not None:
            return _zoned(name, np.asarray(dates.tz_convert(None)), np.asarray(dates.tz_localize(None)))
    if library == "polars" and getattr(values.dtype, "time_zone", None):
        return _zoned(name, values.to_numpy(), values.dt.replace_time_zone(None).to_numpy())

    array = _arrays.array(name, values)
    cells, is_masked = np.ma.getdata(array), np.ma.getmaskarray(array)
    if cells.dtype.kind in "Mm":
        return Column(name, np.where(is_masked, np.array("NaT", cells.dtype), cells))
    if cells.dtype.kind in "iu" and not is_masked.any() and np.all(cells <= np.iinfo(np.int64).max):
        return Column(name, cells.astype(np.int64))
    if cells.dtype.kind == "f":
        return of_numbers(name, array)
    pairs = zip(cells.flat, is_masked.flat, strict=True)
    texts = [None if masked or _arrays.is_null(item) else _text(item) for item, masked in pairs]
    return Column(name, np.array(texts, dtype=object).reshape(cells.shape))


def joined(parts: Sequence[Column]) -> Column | None:
    """One below the other. None if they hold unlike things, such as dates and numbers."""
    filled = [part for part in parts if len(part.cells)] or parts[:1]
    kinds = {(part.cells.dtype.kind.replace("i", "f"), part.offsets is None) for part in filled}
    if len(kinds) > 1:
        return None
    offsets = [part.offsets for part in filled if part.offsets is not None]
    cells = np.concatenate([part.cells for part in filled])
    return Column(parts[0].name, cells, np.concatenate(offsets) if offsets else None)


def _zoned(name: str, universal: NDArray[Any], local: NDArray[Any]) -> Column:
    return Column(name, universal, np.nan_to_num((local - universal) / _SECOND).astype(np.int32))


def _text(item: Any) -> str:
    """A Python object, as a file would have it."""
    if isinstance(item, str):
        return str(item)
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    if isinstance(item, bool | np.bool_):
        return str(item).lower()
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return str(float(np.timedelta64(getattr(item, "asm8", item)) / _SECOND))
    # A period of pandas stands for its start.
    moment = getattr(item, "start_time", item)
    return str(moment.isoformat() if hasattr(moment, "isoformat") else moment)
