"""Keywords as the keys of a spec. The core checks their values by the spec's own rules."""

import json
import math
import numbers
import operator
import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from . import _native

# The path of a key, and its value in TOML.
Assignment = tuple[list[str], str]

# Those keys of [data] that are not about a file.
DATA_KEYS = (
    "dt",
    "input_lags",
    "missing",
    "scale",
    "transform",
    "deseason",
    "reverse",
    "increments",
    "bridge",
    "every",
    "unwrap",
    "flat",
    "allow_outliers",
    "mend",
    "keep",
    "wide",
    "decimal",
    "date_order",
    "time_format",
    "timezone",
)
# A list for any other key would be a sweep, which is the runner's work.
_LIST_KEYS = ("missing", "lag_weights", "scales", "cycles", "states", "horizons")
_MOST_THREADS = 1024


def assignments(table: list[str], keys: Mapping[str, object]) -> list[Assignment]:
    """None leaves a key at its default."""
    return [([*table, name], _toml(name, value)) for name, value in keys.items() if value is not None]


def check_names(function: str, keys: Mapping[str, object], known: Collection[str]) -> None:
    for name, value in keys.items():
        if name not in known:
            hint = _native.suggestion(name, sorted(known))
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}; {hint}")
        if name not in _LIST_KEYS and _is_list(value):
            raise TypeError(f"{name} takes one value, not {type(value).__name__}; call {function}() for each")


def whole_number(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    """A count may be written 1e6, as in a spec."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}")
    number: Any = value
    if not (least <= number <= most and number == int(number)):
        limit = "" if most == 2**63 - 1 and number < most else f" to {most}"
        raise ValueError(f"{name} = {value} is out of range; choose a whole number from {least}{limit}")
    return int(number)


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def thread_count(threads: int | None) -> int:
    """0 stands for one on each core."""
    return 0 if threads is None else whole_number("threads", threads, 1, _MOST_THREADS)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _toml(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(operator.index(value))
    if isinstance(value, numbers.Real):
        return "nan" if math.isnan(value) else repr(float(value))
    if isinstance(value, str | os.PathLike):
        return _quoted(os.fspath(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_quoted(str(key))} = {_toml(name, item)}" for key, item in value.items()) + " }"
    if _is_list(value):
        return "[" + ", ".join(_toml(name, item) for item in value) + "]"
    advice = '; write a formula as text, such as "0.5*x - x^3"' if callable(value) else ""
    raise TypeError(f"{name} cannot be a {type(value).__name__}{advice}")


def _quoted(text: str) -> str:
    # JSON's escapes are TOML's, but it leaves DEL bare.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
