"""Lists, arrays and the series of pandas, polars and xarray, as plain numbers, times or labels.

None of those libraries is imported here: their objects are known by what they offer.
"""

import datetime
import decimal
import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def library_of(thing: object) -> str:
    """Such as "pandas", for its own classes and their subclasses."""
    libraries = [base.__module__.partition(".")[0] for base in type(thing).__mro__]
    return next((name for name in libraries if name in ("pandas", "polars", "xarray")), libraries[0])


def is_frame(thing: object) -> bool:
    return library_of(thing) in ("pandas", "polars") and hasattr(thing, "columns")


def floats(name: str, values: Any) -> Floats:
    """Of any shape. Whatever is masked, null or None becomes NaN."""
    if isinstance(values, str | bytes | Mapping | set) or values is None:
        raise TypeError(f"{name} must be an array of real numbers, not {type(values).__name__}")
    array = _array(name, values)
    mask = np.ma.getmaskarray(array)
    data = np.ma.getdata(array)
    if data.dtype == object:
        pairs = zip(data.flat, mask.flat, strict=True)
        items = [np.nan if is_masked else _real(name, item) for item, is_masked in pairs]
        data = np.array(items, dtype=np.float64).reshape(data.shape)
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_kind(data.dtype)}")
    converted: Floats = np.array(data, dtype=np.float64, order="C")
    converted[mask] = np.nan
    return converted


def times(values: Any) -> NDArray[Any]:
    """Dates as datetime64[us], durations as seconds, and other times as the numbers that they are."""
    array = np.ma.getdata(_array("time", _without_zone(values)))
    if array.dtype == object and any(isinstance(item, datetime.date) for item in array.flat):
        array = _dates(array)
    if array.dtype.kind == "M":
        return array.astype("datetime64[us]")
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind in "US" or (array.dtype == object and any(isinstance(item, str) for item in array.flat)):
        raise TypeError("time must hold numbers or dates, not text; convert it, as with pandas.to_datetime")
    return floats("time", values)


def is_time(values: Any) -> bool:
    kind = str(getattr(values, "dtype", "")).lower()
    return kind.startswith(("date", "period", "timedelta", "duration", "timestamp"))


def codes(name: str, values: Any) -> tuple[Floats, list[Hashable]]:
    """For each row, the place of its label; and the labels, as they first appear."""
    array = _array(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one label for each sample, but has the shape {array.shape}")
    places: dict[Hashable, int] = {}
    coded = np.array([places.setdefault(label, len(places)) for label in array.tolist()], dtype=np.float64)
    for label, place in places.items():
        if _is_null(label) or label != label:
            row = int(np.argmax(coded == place))
            raise ValueError(f"{name}[{row}] is missing; give every sample a label, or drop those rows")
    return coded, list(places)


def _array(name: str, values: Any) -> NDArray[Any]:
    # A quantity of pint or astropy would lose its unit without a word.
    if library_of(values) in ("pint", "astropy") and (hasattr(values, "magnitude") or hasattr(values, "unit")):
        raise TypeError(f"{name} has a unit; give its plain numbers")
    if library_of(values) in ("pandas", "polars"):
        return np.asarray(values.to_numpy())
    if isinstance(values, list | tuple) and any(np.ma.isMaskedArray(item) for item in values):
        return np.ma.stack(values)
    try:
        return np.asanyarray(values) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; for several tracks, use fomo.fit_each") from None


def _is_null(item: object) -> bool:
    return item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _real(name: str, item: object) -> float:
    if _is_null(item):
        return np.nan
    if isinstance(item, numbers.Real | decimal.Decimal | np.bool_):
        return float(item)
    raise TypeError(f"{name} must hold real numbers, not {type(item).__name__}")


def _kind(dtype: np.dtype[Any]) -> str:
    return {"c": "complex ones", "U": "text", "S": "text", "M": "dates", "m": "durations"}.get(dtype.kind, str(dtype))


def _without_zone(values: Any) -> Any:
    """Daily and slower samples go by the local calendar, and faster ones by UTC: only so are they regular."""
    if library_of(values) == "pandas":
        accessor = values.dt if hasattr(values, "dt") else values
        if str(values.dtype).startswith("period"):
            return accessor.to_timestamp()
        if getattr(accessor, "tz", None) is not None:
            return _local_if_daily(np.asarray(accessor.tz_localize(None)), np.asarray(accessor.tz_convert(None)))
    if library_of(values) == "polars" and getattr(values.dtype, "time_zone", None):
        return _local_if_daily(values.dt.replace_time_zone(None).to_numpy(), values.to_numpy())
    return values


def _dates(items: NDArray[Any]) -> NDArray[Any]:
    def naive(item: Any, zone: datetime.tzinfo | None) -> Any:
        if getattr(item, "tzinfo", None) is None:
            return None if _is_null(item) else item
        return (item.astimezone(zone) if zone else item).replace(tzinfo=None)

    local = np.array([naive(item, None) for item in items], dtype="datetime64[us]")
    universal = np.array([naive(item, datetime.timezone.utc) for item in items], dtype="datetime64[us]")
    return _local_if_daily(local, universal)


def _local_if_daily(local: NDArray[Any], universal: NDArray[Any]) -> NDArray[Any]:
    known = local[~np.isnat(local)]
    times_of_day = known - known.astype("datetime64[D]")
    return local if np.all(times_of_day == times_of_day[:1]) else universal
