"""Panels, and their conversion to small images.

Each panel is a Matplotlib figure of its own. The page can then set panels side by side on a
desktop and one under another on a phone, where a single wide image would be too small to read.
"""

import base64
import functools
import html
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from pe_core import _checks
from pe_core.display.style import use_style

NARROW, WIDE = 3.6, 5.0  # inches
PIXELS_PER_INCH = 104  # on the page; two narrow panels then fill the text column


@dataclass(frozen=True)
class Tile:
    """One image of a picture, with its size on the page in pixels."""

    png: bytes
    width: int
    height: int
    is_legend: bool = False

    @property
    def uri(self) -> str:
        """The image as a data URI."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def panels(count: int = 1, *, wide: bool | None = None, height: float | None = None) -> Any:
    """Return empty axes in the book's style, for `show`.

    Parameters
    ----------
    count
        The number of panels.
    wide
        Whether each panel takes a row of its own. By default only a single panel does.
    height
        The height of each panel in inches.

    Returns
    -------
    One ``Axes``, or a list of them if `count` is above 1.
    """
    count = _checks.count("count", count, most=12)
    use_style()
    wide = count == 1 if wide is None else wide
    size = (WIDE, height or 3.2) if wide else (NARROW, height or 2.9)
    axes = [Figure(figsize=size).add_subplot() for _ in range(count)]
    return axes[0] if count == 1 else axes


def figures_of(axes: Axes | Figure | Sequence[Axes]) -> list[Figure]:
    """Return the figures that hold `axes`, each once."""
    return list(dict.fromkeys(item.figure for item in np.ravel(np.array(axes, dtype=object))))


def render(figure: Figure) -> Tile:
    """Return `figure` as a palette PNG, a third of the size of a full-colour one."""
    for axes in figure.axes:
        axes.minorticks_off()  # On log axes they take as long to draw as all the rest.
        for line in axes.lines:
            line.set_in_layout(False)  # An empty line that is not clipped would shrink the axes.
    return _tile(_draw(figure), figure.dpi)


def legend(figures: Sequence[Figure], known: dict[Any, list[Tile]]) -> list[Tile]:
    """Return one legend for all labelled artists whose axes have none; `known` spares redraws."""
    entries: dict[str, Any] = {}
    for figure in figures:
        for axes in figure.axes:
            if axes.get_legend() is None and not figure.legends:
                for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
                    entries.setdefault(label, handle)
    key = tuple((label, _look(handle)) for label, handle in entries.items())
    if entries and key not in known:
        known[key] = [_legend_tile(entries)]
    return known.get(key, [])


def picture_html(tiles: Sequence[Tile], alt: str) -> str:
    """Return the tiles as one picture, which a screen reader announces once by `alt`."""
    images = [
        f'<img src="{tile.uri}" width="{tile.width}" height="{tile.height}" '
        f'alt="{"" if index else html.escape(alt)}" '
        # A panel shrinks by up to a quarter before it wraps; a row holds at most two narrow ones.
        f'style="flex:1 1 max({0.75 * tile.width:.0f}px,{tile.width / 9:.0f}%);min-width:0;'
        f'max-width:min(100%,{tile.width}px);height:auto;margin:0">'
        for index, tile in enumerate(tiles)
    ]
    rows = [
        f'<div style="flex-basis:100%;text-align:center">{image}</div>' if tile.is_legend else image
        for tile, image in zip(tiles, images, strict=True)
    ]
    return (
        '<div class="pe-picture" style="display:flex;flex-wrap:wrap;justify-content:center;'
        f'align-items:flex-start;background:white">{"".join(rows)}</div>'
    )


def _look(handle: Any) -> str:
    artist = handle[0] if isinstance(handle, tuple) and len(handle) else handle
    names = ("get_color", "get_facecolor", "get_marker", "get_linestyle")
    return str([getattr(artist, name)() for name in names if hasattr(artist, name)])


def _legend_tile(entries: dict[str, Any]) -> Tile:
    figure = Figure(figsize=(WIDE, 0.3 + 0.3 * len(entries)))
    figure.set_layout_engine("none")
    renderer = FigureCanvasAgg(figure).get_renderer()
    for columns in range(min(len(entries), 4), 0, -1):
        figure.legends.clear()
        box = figure.legend(entries.values(), entries, loc="center", ncols=columns)
        extent = box.get_window_extent(renderer)
        if extent.width <= 1.15 * NARROW * figure.dpi:
            break
    figure.set_size_inches((extent.width + 8) / figure.dpi, (extent.height + 8) / figure.dpi)
    return _tile(_draw(figure), figure.dpi, is_legend=True)


def _draw(figure: Figure) -> Image.Image:
    renderer = _renderer(*FigureCanvasAgg(figure).get_width_height(), figure.dpi)
    renderer.clear()
    figure.draw(renderer)
    return Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")


# Matplotlib remembers typeset text per renderer, and typesetting is most of a frame's cost.
_renderer = functools.lru_cache(maxsize=8)(RendererAgg)


def _tile(image: Image.Image, dpi: float, *, is_legend: bool = False) -> Tile:
    reduced = image.quantize(128, method=Image.Quantize.FASTOCTREE)
    # Quantising averages the white ground with its neighbours, which would show as a grey box.
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 250] = 255
    reduced.putpalette(palette.ravel().tolist())
    buffer = io.BytesIO()
    reduced.save(buffer, "png")
    width, height = (round(side * PIXELS_PER_INCH / dpi) for side in image.size)
    return Tile(buffer.getvalue(), width, height, is_legend)
