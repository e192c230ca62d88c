"""What the figures share. matplotlib is imported only when one is drawn."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_OPACITY = 0.25
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}
# More points than this are not marked or named one by one.
FEW = 30


def axes(given: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if given is None else given


def band(ax: "Axes", x: Any, lower: Any, upper: Any, **style: Any) -> None:
    """Around the line that was drawn last."""
    ax.fill_between(x, lower, upper, color=ax.lines[-1].get_color(), alpha=BAND_OPACITY, linewidth=0, **style)


def pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
    return pyplot


def plain(text: str) -> str:
    """matplotlib would take a user's dollar signs for mathematics."""
    return text.replace("$", r"\$")
