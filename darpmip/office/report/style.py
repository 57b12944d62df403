"""What the plots have in common. They use no pyplot, so they need no screen and keep no state."""

import colorsys
import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from darpmip.io.text_tables import printable

ALERT, MUTED = "#c0392b", "#8a929b"
LONGEST_LABEL = 24


def new_plot(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def colour(vehicle: int) -> Any:
    """Red is left out, since it marks what is unserved."""
    order = (0, 2, 4, 8, 10, 12, 16, 18, 14, 1, 3, 5, 9, 11, 13, 17, 19)
    return mpl.colormaps["tab20"](order[vehicle % len(order)])


def css_colour(vehicle: int) -> str:
    """For thin lines on a screen: dark, without red, and far in hue from the vehicles before it."""
    hue = 0.07 + 0.83 * ((0.6 + 0.618034 * vehicle) % 1)
    return to_hex(colorsys.hls_to_rgb(hue, (0.38, 0.27, 0.46)[vehicle % 3], 0.75))


def label(text: str) -> str:
    """Users' text, shortened. Draw it with `parse_math=False`, or `$` would start a formula."""
    line = printable(" ".join(text.split()))
    return line if len(line) <= LONGEST_LABEL else line[: LONGEST_LABEL - 1] + "…"


def rendered(figure: Figure, form: str) -> bytes:
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content := io.BytesIO(), format=form, dpi=130)
    return content.getvalue()
