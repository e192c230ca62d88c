"""Lists, arrays and the series of pandas, polars and xarray, as arrays.

None of those libraries is imported here: their objects are known by what they offer.
"""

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
    given = array(name, values)
    mask = np.ma.getmaskarray(given)
    data = np.ma.getdata(given)
    if data.dtype == object:
        pairs = zip(data.flat, mask.flat, strict=True)
        items = [np.nan if is_masked else _real(name, item) for item, is_masked in pairs]
        data = np.array(items, dtype=np.float64).reshape(data.shape)
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_kind(data.dtype)}")
    converted: Floats = np.array(data, dtype=np.float64, order="C")
    converted[mask] = np.nan
    return converted


def columns_of(x: Any) -> list[tuple[Hashable, Any]]:
    """Those of a data frame, with their labels. Anything else has none."""
    if not is_frame(x):
        return []
    return list(x.items()) if library_of(x) == "pandas" else [(own.name, own) for own in x.get_columns()]


def index_of(thing: Any) -> Any:
    """The pandas index along the samples, or None."""
    if library_of(thing) == "xarray" and hasattr(thing, "ndim"):
        return thing.indexes.get(thing.dims[0]) if thing.ndim > 0 else None
    return getattr(thing, "index", None) if library_of(thing) == "pandas" else None


def aligned(name: str, values: Any, index: Any) -> Any:
    """The values that belong to the rows of `index`. Where they have no index of their own, they stay as they are."""
    own = index_of(values)
    if index is None or own is None or own.equals(index) or values.ndim != 1:
        return values
    if index.isin(own).any() and own.is_unique:
        return (values.to_series() if library_of(values) == "xarray" else values).reindex(index)
    is_unlabelled = any(np.array_equal(one, np.arange(len(index))) for one in (own, index))
    if is_unlabelled and not index.isin(own).any():
        return values
    fault = "shares no label with that of x" if own.is_unique else "repeats labels, and differs from that of x"
    raise ValueError(f"the index of {name} {fault}; align them, or pair the rows as they stand with .to_numpy()")


def array(name: str, values: Any) -> NDArray[Any]:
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


def is_null(item: object) -> bool:
    is_nan = isinstance(item, float) and item != item
    return item is None or is_nan or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _real(name: str, item: object) -> float:
    if is_null(item):
        return np.nan
    if isinstance(item, numbers.Real | decimal.Decimal | np.bool_):
        return float(item)
    raise TypeError(f"{name} must hold real numbers, not {type(item).__name__}")


def _kind(dtype: np.dtype[Any]) -> str:
    return {"c": "complex ones", "U": "text", "S": "text", "M": "dates", "m": "durations"}.get(dtype.kind, str(dtype))
