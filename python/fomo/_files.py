"""Saving without ever leaving half a file."""

import os
import uuid
from pathlib import Path


def replace(path: str | os.PathLike[str], text: str) -> None:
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
