"""Turn a matplotlib figure into an image that can be embedded in a page."""

import base64
import html
import io
import os
import re

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

LARGEST_SVG = 120_000  # characters; a busier figure is lighter as a PNG


def building_site() -> bool:
    """Tell whether outputs must also be made for the static site, where there is no kernel."""
    return os.environ.get("MOSQP_STATIC") == "1"


def release(figure: Figure) -> Figure:
    """Take a figure out of pyplot's hands, so that the notebook does not show it twice."""
    if not isinstance(figure, Figure):
        raise TypeError(
            f"Expected a matplotlib Figure, not {type(figure).__name__}. "
            "A drawing function must end with `return fig`."
        )
    plt.close(figure)
    return figure


def laid_out(figure: Figure, known: dict[str, list[Bbox]]) -> Figure:
    """Fix the positions of the axes, as they were in an earlier figure with the same margins.

    Matplotlib takes longer to arrange a figure than to draw it, and an explorer's frames are alike.
    """
    if engine := figure.get_layout_engine():
        margins = repr([figure.get_size_inches(), *map(_in_the_margins, figure.axes)])
        if margins not in known:
            engine.execute(figure)
            known[margins] = [ax.get_position(original=True) for ax in figure.axes]
        with plt.rc_context({"figure.constrained_layout.use": False}):  # or None means the default
            figure.set_layout_engine(None)
        for ax, position in zip(figure.axes, known[margins]):
            ax.set_position(position)
    return figure


def _in_the_margins(ax: Axes) -> list[object]:
    """Return what decides how much room there must be round the axes."""
    ticks = [
        (
            axis.get_label_text(),
            axis.get_major_formatter().format_ticks([*axis.get_majorticklocs()]),
        )
        for axis in (ax.xaxis, ax.yaxis)
    ]
    return [ax.axis(), ax.axison, ticks, bool(ax.get_title()) + ax.get_title().count("\n")]


def to_svg(figure: Figure) -> str:
    """Return compact SVG in which equal parts of two figures have equal text."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    svg = buffer.getvalue()
    svg = re.sub(r"<metadata>.*?</metadata>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.S)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r' (?:d|x|y)="[^"]*"', lambda m: re.sub(r"(\.\d\d)\d+", r"\1", m[0]), svg)
    return re.sub(r"\s+", " ", svg)


def png_address(figure: Figure, dpi: int) -> str:
    """Return the figure as a data address, in 256 colours to keep notebooks small."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=dpi)
    image = Image.open(full).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    palette = image.getpalette() or []
    image.putpalette([255 if level > 250 else level for level in palette])  # keep white white
    image.save(small, format="png", optimize=True)
    return "data:image/png;base64," + base64.b64encode(small.getvalue()).decode()


def image_tag(figure: Figure, alt: str, sharp: bool = False) -> str:
    """Return an <img>: a sharp one for the site, a light one for a stored notebook."""
    if not sharp:
        address = png_address(figure, dpi=110)
    elif len(svg := to_svg(figure)) < LARGEST_SVG:
        address = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    else:
        address = png_address(figure, dpi=170)
    inches = figure.get_figwidth()
    # Below 46 pixels an inch the labels cannot be read, so a wider figure scrolls instead.
    return (
        f'<div class="mosqp-scroll"><img src="{address}" alt="{html.escape(alt)}" '
        f'width="{inches * 100:.0f}" style="max-width:100%;min-width:{inches * 46:.0f}px"></div>'
    )
