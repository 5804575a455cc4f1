"""What all plots share. A panel draws on one axes, so a figure or a page can lay panels out."""

import io
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

type Panel = Callable[[Axes], None]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#666666"
LARGE, SMALL = (5.2, 3.4), (2.6, 2.0)

SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "charline", "svg.image_inline": True}

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_LABEL = 70
_LETTER, _LINE = 0.07, 0.19
"""In inches, of a legend's text."""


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
    entries: dict[str, Artist] = {}
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if legend and entries:
        across = max(int(figure.get_figwidth() / (_LETTER * max(map(len, entries)) + 0.5)), 1)
        figure.set_figheight(size[1] * rows + _LINE * -(-len(entries) // across) + 0.12)
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=across, frameon=False,
            fontsize=9, columnspacing=1.2,
        )  # fmt: skip
    return figure


def quick_figure(panel: Panel, size: tuple[float, float]) -> Figure:
    """One panel within set margins, which draws in half the time of measured ones."""
    figure = figure_of([panel], size, legend=size != SMALL)
    axes, height = figure.axes[0], figure.get_figheight()
    if isinstance(axes.xaxis.get_major_locator(), FixedLocator):  # labels of any length
        return figure
    left = 0.82 if size != SMALL else 0.58 if len(axes.get_yticks()) else 0.3
    top = 0.25 + 0.14 * axes.get_title("left").count("\n")
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left / size[0], (height - size[1] + 0.48) / height, 1 - 0.22 / size[0], 1 - top / height
    )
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
