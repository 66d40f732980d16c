"""What all pictures share. Matplotlib loads only when one is rendered.

Positions and vectors are complex numbers, north + i·east. Lengths on paper are typographic points, 72 to the inch.
"""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, complex_from
from passpunkt.core.notes import translate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#1b2631"
FAINT = "#aeb9c2"
BLUE = "#1565a7"
RED = "#c0392b"

_POINTS_PER_INCH = 72
_MAX_LABELS = 150
"""Among more points than this, only the marked ones are named."""
_LABEL_SIZE = 8
_LETTER_WIDTH = 0.64 * _LABEL_SIZE
"""Our estimate of a letter's width. It saves measuring each label."""
_LABEL_OFFSETS = [
    (across * gap, up * gap)
    for gap in (4, 12)
    for across, up in ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1.5), (0, -1.5))
]
"""Where a label may stand, on paper from its point, in the order in which they are tried."""
_REPRODUCIBLE_METADATA = {"svg": {"Date": None}, "png": {"Software": None}}
"""Leaves out what would make two renderings of one picture differ."""


@dataclass(frozen=True)
class Picture:
    """A picture that has not been drawn yet."""

    caption: str
    draw: Callable[["Figure"], None]
    """Draws on an empty Matplotlib figure."""
    size: tuple[float, float] = (8.0, 6.5)
    """Width and height in inches."""


def render_picture(picture: Picture, image_format: str) -> bytes:
    """Draw a picture, and return its file in the format `png`, `svg` or `pdf`."""
    import matplotlib
    from matplotlib.figure import Figure

    # Names are users' text: no formulas in them, and no complaint about a rare letter.
    with (
        matplotlib.rc_context({"text.parse_math": False, "font.size": 9, "svg.hashsalt": "passpunkt"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")
        canvas = Figure(figsize=picture.size, dpi=120, layout="constrained")
        picture.draw(canvas)
        file = io.BytesIO()
        canvas.savefig(file, format=image_format, metadata=_REPRODUCIBLE_METADATA.get(image_format))
    return file.getvalue()


def set_up_map_axes(axes: "Axes") -> Any:
    """Set axes up as a map in metres, with one scale for both and whole coordinates at the ticks, and return them."""
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5)
    axes.set(xlabel=translate("east (m)"), ylabel=translate("north (m)"))
    return axes


def positions_of(points: Iterable[Mapping[str, Any]]) -> Complexes:
    """Return the positions of JSON records that have the members `east` and `north`."""
    records = list(points)
    return complex_from([record["east"] for record in records], [record["north"] for record in records])


def draw_lines(axes: "Axes", start: Complexes, end: Complexes, **style: Any) -> None:
    """Draw a straight line from each start to its end. `style` is that of Matplotlib's `plot`."""
    # One path with a NaN after each line is far quicker than a path for each.
    breaks = np.full(len(start), complex(np.nan, np.nan))
    path = np.stack([start, end, breaks], axis=1).ravel()
    axes.plot(path.imag, path.real, **style)


class _Rectangle(NamedTuple):
    """A rectangle on paper."""

    left: float
    bottom: float
    right: float
    top: float

    def lies_within(self, other: "_Rectangle") -> bool:
        return (
            other.left < self.left and self.right < other.right and other.bottom < self.bottom and self.top < other.top
        )

    def overlaps(self, other: "_Rectangle") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.bottom < other.top and other.bottom < self.top
        )

    def covers_any(self, x: Floats, y: Floats) -> bool:
        """Return whether any of these points lies inside, or within one typographic point of the edge."""
        return bool(((x > self.left - 1) & (x < self.right + 1) & (y > self.bottom - 1) & (y < self.top + 1)).any())


class _LabelLayout:
    """Finds room for one label after another, among the points of a plot and the labels that are there already."""

    def __init__(self, axes: "Axes", obstacles: Complexes) -> None:
        """Take the paper positions of the obstacles, which are the points that no label should cover."""
        axes.figure.draw_without_rendering()  # type: ignore[union-attr]
        dpi = axes.figure.dpi
        pixels = axes.transData.transform(np.c_[obstacles.imag, obstacles.real])
        self._x, self._y = (pixels * _POINTS_PER_INCH / dpi).T
        self._frame = _Rectangle(*(np.array(axes.get_window_extent().extents) * _POINTS_PER_INCH / dpi))
        self._labels: list[_Rectangle] = []

    def add_label(self, index: int, text: str, may_cover_points: bool) -> tuple[float, float] | None:
        """Reserve room for the label of the obstacle at this index.

        Return the offset on paper from the point to the text's lower left corner, or None if there is no room. With
        `may_cover_points`, the label covers points if nothing better is free.
        """
        clear = (box for box in self._free_rectangles(index, text) if not box.covers_any(self._x, self._y))
        chosen = next(clear, None)
        if chosen is None and may_cover_points:
            chosen = next(self._free_rectangles(index, text), None)
        if chosen is None:
            return None
        self._labels.append(chosen)
        return chosen.left + 1 - self._x[index], chosen.bottom - self._y[index]

    def _free_rectangles(self, index: int, text: str) -> Iterator[_Rectangle]:
        """Yield the rectangles for a label that lie inside the axes and overlap no other label, the best first."""
        width = _LETTER_WIDTH * len(text) + 2
        height = _LABEL_SIZE + 1
        for across, up in _LABEL_OFFSETS:
            # The label begins at an offset to the right, ends at one to the left, and is centred on any other.
            left = self._x[index] + across - width * (1 - np.sign(across)) / 2
            bottom = self._y[index] + up
            if up < 0:
                bottom -= height
            rectangle = _Rectangle(left, bottom, left + width, bottom + height)
            if rectangle.lies_within(self._frame) and not any(map(rectangle.overlaps, self._labels)):
                yield rectangle


def label_points(
    axes: "Axes",
    points: Complexes,
    names: Sequence[str],
    marked: Sequence[int] = (),
    keep_clear: Complexes | None = None,
    colour: str = RED,
) -> None:
    """Write each point's name beside it, where it covers no other name, no point, and no position in `clear`.

    A name for which there is no room is left out. The points whose indices are `marked` are named first and in
    `colour`, and their names may cover points. Call this last, when the axes have their limits.
    """
    obstacles = points if keep_clear is None else np.concatenate([points, keep_clear])
    layout = _LabelLayout(axes, obstacles)
    indices = list(marked[:_MAX_LABELS])
    if len(points) <= _MAX_LABELS:
        indices += [index for index in range(len(points)) if index not in marked]

    for index in indices:
        is_marked = index in marked
        text = _shorten(names[index], 24)
        offset = layout.add_label(index, text, may_cover_points=is_marked)
        if offset is None:
            continue
        annotation = axes.annotate(
            text,
            (points[index].imag, points[index].real),
            offset,
            textcoords="offset points",
            fontsize=_LABEL_SIZE,
            color=colour if is_marked else INK,
            va="bottom",
            zorder=5,
        )
        annotation.set_in_layout(False)


def label_line(axes: "Axes", position: complex, bearing: float, name: str, colour: str) -> None:
    """Write a name on a white ground, turned to follow a line whose bearing is given in degrees."""
    axes.text(
        position.imag,
        position.real,
        _shorten(name, 12),
        rotation=90 - bearing % 180,
        ha="center",
        va="center",
        rotation_mode="anchor",
        fontsize=_LABEL_SIZE,
        color=colour,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )


def _shorten(name: str, length: int) -> str:
    """Return the beginning of a user's name, without control characters."""
    return "".join(filter(str.isprintable, name[:length]))


def round_down_to_1_2_5(value: float) -> float:
    """Return the largest number of the series ..., 0.5, 1, 2, 5, 10, ... that does not exceed a positive value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def draw_arrows(axes: "Axes", points: Complexes, vectors: Complexes, spacing: float, colour: str = RED) -> Complexes:
    """Draw vectors in metres as arrows from their points, with a key, and return some positions along the arrows.

    They are enlarged so that the long ones are about `spacing` long on the map. Labels should keep clear of the
    positions that are returned.
    """
    lengths = np.abs(vectors)
    # A blunder must not shrink all other arrows, and is itself drawn at most three times as long as `spacing`.
    long_length = max(float(np.quantile(lengths, 0.95)), float(lengths.max()) / 3, 1e-5)
    key_length = round_down_to_1_2_5(long_length)
    key_length_on_map = spacing * key_length / long_length

    tips = points + vectors * key_length_on_map / key_length
    axes.update_datalim(np.c_[tips.imag, tips.real])
    axes.autoscale_view()
    quiver = axes.quiver(
        points.imag,
        points.real,
        vectors.imag,
        vectors.real,
        color=colour,
        angles="xy",
        scale_units="xy",
        scale=key_length / key_length_on_map,
        width=0.0025,
        zorder=3,
    )
    key_text = f"{key_length:g} m" if key_length >= 1 else f"{key_length * 100:g} cm"
    axes.quiverkey(quiver, 0.85, 1.02, key_length, key_text, labelpos="W")
    # A blank title makes the layout leave room for the key.
    axes.set_title(" ")
    return (points + np.linspace(0.3, 1, 5)[:, None] * (tips - points)).ravel()
