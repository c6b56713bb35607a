"""A figure that is redrawn quickly: the data is painted over a saved picture of the axes."""

import io
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from zoomlib.companion import plots

Box = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the figure


class Canvas:
    """Axes at fixed `places`, in a picture of `size` pixels on the screen.

    Drawing ticks and labels is slow. So we keep a picture of them, the background, and draw it anew
    only when a limit, a label or the legend changes.
    """

    def __init__(self, size: tuple[int, int], places: dict[str, Box]) -> None:
        self.size = size
        self.figure, spare = plots.figure((size[0] / 100, size[1] / 100))
        spare.remove()
        self.figure.set_layout_engine(None)
        self.axes = {name: self.figure.add_axes(box) for name, box in places.items()}
        self._agg = FigureCanvasAgg(self.figure)
        self._fixed: dict[Axes, list[Artist]] = {}
        self._frame: object = None
        self._background: Any = None

    def clear(self) -> None:
        """Remove the data from all the axes, and leave the background."""
        for artist in self._data():
            artist.remove()

    def fix(self, ax: Axes) -> None:
        """Make what `ax` now holds a part of the background, which `clear` leaves alone."""
        self._fixed[ax] = _artists(ax)
        self._frame = None  # so that the background is drawn anew

    def render(self, kind: str) -> bytes:
        """Return the picture as "png", or as "jpeg", which takes a third of the time."""
        stream = io.BytesIO()
        self.picture().save(stream, kind, quality=92, subsampling=0)
        return stream.getvalue()

    def picture(self) -> Image.Image:
        """Paint the data over the background, and return the image."""
        data = sorted(self._data(), key=lambda artist: artist.get_zorder())
        frame = [_frame(ax) for ax in self.axes.values()]
        if frame != self._frame:
            self._draw_background(data)
            self._frame = frame
        self._agg.restore_region(self._background)
        for artist in data:
            self.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")

    def _data(self) -> list[Artist]:
        """Return everything on the axes that is no part of the background."""
        return [
            artist
            for ax in self.axes.values()
            for artist in _artists(ax)
            if artist not in self._fixed.get(ax, ())
        ]

    def _draw_background(self, data: list[Artist]) -> None:
        """Draw the figure with its legend and without its `data`, and keep the pixels."""
        ax = next(iter(self.axes.values()))
        if old := ax.get_legend():
            old.remove()
        handles, _ = ax.get_legend_handles_labels()
        if handles:
            tight = {"columnspacing": 1, "handlelength": 1.6}
            place = {"bbox_to_anchor": (0.01, 1), "bbox_transform": self.figure.transFigure}
            ax.legend(loc="upper left", ncols=len(handles), borderaxespad=0, **place, **tight)
        for artist in data:
            artist.set_visible(False)
        self._agg.draw()
        for artist in data:
            artist.set_visible(True)
        self._background = self._agg.copy_from_bbox(self.figure.bbox)


def _artists(ax: Axes) -> list[Artist]:
    return [*ax.lines, *ax.collections, *ax.images, *ax.patches, *ax.texts]


def _frame(ax: Axes) -> object:
    """Return all that the background depends on."""
    words = ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left"), ax.get_yscale()
    return ax.get_xlim(), ax.get_ylim(), words, ax.get_legend_handles_labels()[1]
