"""Writes fit.json atomically, with Python's own fields."""

import json
import math
import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any


def write_fits(path: str | os.PathLike[str], text: str, extras: Sequence[dict[str, Any]]) -> None:
    """`text` is the runner's fit.json, and `extras` has more fields for each of its fits."""
    file = json.loads(text)
    for fit, own in zip(file["fits"], extras, strict=True):
        fit["python"] = _without_nan(own)
    _replace(path, json.dumps(file, indent=2, ensure_ascii=False) + "\n")


def _replace(path: str | os.PathLike[str], text: str) -> None:
    target = Path(path)
    if target.is_dir():
        target /= "fit.json"
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {str(target.parent)!r}")
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _without_nan(value: Any) -> Any:
    """JSON has no NaN, so it is written as null."""
    return _mapped(value, lambda own: None if isinstance(own, float) and not math.isfinite(own) else own)


def with_nan(value: Any) -> Any:
    return _mapped(value, lambda own: math.nan if own is None else own)


def _mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, dict):
        return {name: _mapped(own, change) for name, own in value.items()}
    return [_mapped(own, change) for own in value] if isinstance(value, list | tuple) else change(value)
