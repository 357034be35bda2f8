"""What the matplotlib figures share. matplotlib is an extra, and is imported when it is needed."""

from typing import TYPE_CHECKING

from fcam.errors import FcamError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, GREY = "#0072B2", "#8a8a8a"


def new_axes(inches: tuple[float, float]) -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError:
        raise FcamError(
            "Figures need matplotlib. Run `pip install matplotlib`.", "missing"
        ) from None
    return pyplot.subplots(figsize=inches, layout="constrained")[1]


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as a formula."""
    return text.replace("$", r"\$")


def without_box(ax: "Axes") -> "Axes":
    for side in ax.spines.keys() & {"top", "right"}:
        ax.spines[side].set_visible(False)
    return ax
