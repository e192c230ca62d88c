"""The core's errors and cautions, as Python's exceptions and warnings."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from . import _native
from ._wording import in_python


class FitError(ValueError):
    """The input was well formed, but has no answer: the fit is singular, say, or the path diverges."""


class FomoWarning(UserWarning):
    """A reason to be careful with a result."""


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except _native.CoreError as error:
        message, advice, is_input = error.args
        text = in_python(message if advice is None else f"{message}; {advice}")
        raise (ValueError if is_input else FitError)(text) from None


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, FomoWarning, stacklevel=_frames_to_caller())


def _frames_to_caller() -> int:
    """So that a warning points at the user's line, however deep in this package it arose."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe(1)
    count = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        count += 1
    return count
