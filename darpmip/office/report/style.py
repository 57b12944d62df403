"""The colours, labels and ticks that the plots and the page share.

The plots do not use pyplot, so they need no screen and keep no global state.
"""

import colorsys
import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from darpmip.io.text_tables import printable

ALERT = "#c0392b"  # red, for what is unserved
MUTED = "#8a929b"  # grey
MAX_LABEL_LENGTH = 24
TICK_STEPS = (1, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)  # minutes between ticks on an axis
# These index Matplotlib's colour map "tab20", the dark colours first and without the reds.
PLOT_COLOURS = (0, 2, 4, 8, 10, 12, 16, 18, 14, 1, 3, 5, 9, 11, 13, 17, 19)
GOLDEN_RATIO_STEP = 0.618034  # Steps of this size around a circle stay far from all earlier ones.
PAGE_LIGHTNESSES = (0.38, 0.27, 0.46)
PAGE_SATURATION = 0.75


def new_plot(width: float, height: float) -> tuple[Figure, Axes]:
    """Return an empty figure of this size in inches, and its axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plot_colour(vehicle: int) -> Any:
    """Return a vehicle's colour in the plots. It is never red, which marks what is unserved."""
    return mpl.colormaps["tab20"](PLOT_COLOURS[vehicle % len(PLOT_COLOURS)])


def page_colour(vehicle: int) -> str:
    """Return a vehicle's CSS colour, which is dark enough for a thin line on a screen."""
    share_of_circle = (0.6 + GOLDEN_RATIO_STEP * vehicle) % 1
    hue = 0.07 + 0.83 * share_of_circle  # The hues near 0 and 1 are red, and are left out.
    lightness = PAGE_LIGHTNESSES[vehicle % len(PAGE_LIGHTNESSES)]
    return to_hex(colorsys.hls_to_rgb(hue, lightness, PAGE_SATURATION))


def short_label(text: str) -> str:
    """Return a user's text as one short line.

    Draw it with `parse_math=False`, or else a dollar sign would start a formula.
    """
    line = printable(" ".join(text.split()))
    return line if len(line) <= MAX_LABEL_LENGTH else line[: MAX_LABEL_LENGTH - 1] + "…"


def render_figure(figure: Figure, file_format: str) -> bytes:
    """Return the content of the figure's file, as "png" or "svg". In SVG, text stays text."""
    content = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=file_format, dpi=130)
    return content.getvalue()
