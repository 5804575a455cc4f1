"""What all plots share. A panel draws on one axes, so a figure or a page can lay panels out."""

import io
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

type Panel = Callable[[Axes], None]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#666666"
LARGE, SMALL = (5.2, 3.7), (2.6, 2.0)

SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "charline", "svg.image_inline": True}

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_LABEL = 70


def plain(text: object) -> str:
    """A user's text as Matplotlib must get it to show it as it is."""
    text = "".join(c if c.isprintable() else " " for c in str(text))
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return text.replace("$", r"\$")


def axis_label(name: str, unit: str) -> str:
    return plain(f"{name} ({'no unit' if unit in ('', '1') else unit})")


def _tick(value: float, _: object = None) -> str:
    if value <= 0 or 1e-3 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:.1e}".split("e")
    factor = "" if digits == "1.0" else f"{float(digits):g}×"
    return f"{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"


def log_axis(axes: Axes, which: str, low: float, high: float, ticks: int = 7) -> None:
    """Its labels are plain text, since Matplotlib's own start a slow parser."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis: Axis = getattr(axes, f"{which}axis")
    decades = np.log10(high / low)
    steps = (1.0,) if decades > ticks / 3 + 0.5 else (1.0, 2.0, 5.0) if ticks > 4 else (1.0, 3.0)
    axis.set_major_locator(
        LogLocator(subs=steps, numticks=ticks) if decades > 1 else MaxNLocator(ticks - 1)
    )
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_locator(NullLocator())


def figure_of(
    panels: Sequence[Panel], size: tuple[float, float] = LARGE, *, legend: bool = True
) -> Figure:
    """Panels of `size` inches each, above one legend."""
    columns = min(len(panels), 3 if size == SMALL else 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    entries = {}
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if legend and entries:
        # A character of the legend is about 0.07 in wide, and a line 0.19 in high.
        across = max(int(figure.get_figwidth() / (0.07 * max(map(len, entries)) + 0.55)), 1)
        figure.set_figheight(figure.get_figheight() + 0.19 * (-(-len(entries) // across) - 1))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=across, frameon=False,
            fontsize=9, columnspacing=1.2,
        )  # fmt: skip
    return figure


def svg_of(figure: Figure) -> str:
    """The figure as an element of an HTML page."""
    text = io.StringIO()
    with warnings.catch_warnings():
        # Text stays text, so the reader's fonts draw whatever Matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    _, _, svg = text.getvalue().partition("<svg")
    head, _, body = svg.partition(">")
    head = re.sub(r' xmlns(:\w+)?="[^"]*"', "", head)
    return f"<svg{head}>" + re.sub(r'<g id="[^"]*"', "<g", body)
