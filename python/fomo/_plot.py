"""What the figures share. matplotlib is imported only when one is drawn."""

import base64
import io
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_OPACITY = 0.25
REFERENCE_LINE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}
# More points than this are not marked or named one by one.
FEW = 30


def axes(given: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if given is None else given


def band(ax: "Axes", x: Any, lower: Any, upper: Any, **style: Any) -> None:
    """Around the line that was drawn last."""
    ax.fill_between(x, lower, upper, color=ax.lines[-1].get_color(), alpha=BAND_OPACITY, linewidth=0, **style)


def inline(draw: Callable[[Any], object], panels: int) -> str:
    """What `draw` puts onto so many axes, as an image in HTML. Nothing without matplotlib."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return ""
    figure = Figure(figsize=(3.6 * panels, 2.6), layout="constrained")
    draw(figure.subplots(1, panels))
    image = io.BytesIO()
    figure.savefig(image, format="svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<img src="{source}" alt="The fitted f and g" style="max-width: 100%">'


def pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
    return pyplot


def plain(text: str) -> str:
    """matplotlib would take a user's dollar signs for mathematics."""
    return text.replace("$", r"\$")
