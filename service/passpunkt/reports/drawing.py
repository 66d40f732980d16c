"""What all pictures share. Matplotlib loads only when one is rendered."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from
from passpunkt.core.notes import translate

INK, FAINT, BLUE, RED = "#1b2631", "#aeb9c2", "#1565a7", "#c0392b"
_MOST_LABELS = 150
_LABEL_SIZE = 8
_LABEL_PLACES = [
    (east * gap, north * gap)
    for gap in (4, 12)
    for east, north in ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1.5), (0, -1.5))
]
"""Points from the mark, in the order in which they are tried."""


@dataclass(frozen=True)
class Picture:
    caption: str
    draw: Callable[[Any], None]
    """Draws on a Matplotlib figure."""
    size: tuple[float, float] = (8.0, 6.5)


def render(picture: Picture, form: str) -> bytes:
    """As `png`, `svg` or `pdf`."""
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
        data = io.BytesIO()
        canvas.savefig(data, format=form, metadata={"svg": {"Date": None}, "png": {"Software": None}}.get(form))
    return data.getvalue()


def map_axes(axes: Any) -> Any:
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5)
    axes.set(xlabel=translate("east (m)"), ylabel=translate("north (m)"))
    return axes


def positions(points: Iterable[Mapping[str, Any]]) -> Complexes:
    rows = [(point["east"], point["north"]) for point in points]
    return complex_from([row[0] for row in rows], [row[1] for row in rows])


def lines(axes: Any, start: Complexes, end: Complexes, **style: Any) -> None:
    path = np.stack([start, end, np.full(len(start), complex(np.nan, np.nan))], axis=1).ravel()
    axes.plot(path.imag, path.real, **style)


def _short(name: str, length: int) -> str:
    return "".join(filter(str.isprintable, name[:length]))


def label(
    axes: Any,
    z: Complexes,
    names: Sequence[str],
    marked: Sequence[int] = (),
    clear: Complexes | None = None,
    colour: str = RED,
) -> None:
    """Put each name where it covers no other, no point, and nothing in `clear`; leave it out where there is no room.
    The `marked` ones have the colour, and come first. Call this last, when the axes have their limits."""
    axes.figure.draw_without_rendering()
    spots = np.concatenate([z, [] if clear is None else clear])
    x, y = (axes.transData.transform(np.c_[spots.imag, spots.real]) * 72 / axes.figure.dpi).T
    frame = axes.get_window_extent().extents * 72 / axes.figure.dpi
    taken = [(0.0, 0.0, 0.0, 0.0)]
    others = [row for row in range(len(z)) if row not in marked] if len(z) <= _MOST_LABELS else []
    for row in [*marked[:_MOST_LABELS], *others]:
        text = _short(names[row], 24)
        width, height = 0.64 * _LABEL_SIZE * len(text) + 2, _LABEL_SIZE + 1
        for attempt, (across, up) in enumerate(_LABEL_PLACES * 2):
            left = x[row] + across - width * (1 - np.sign(across)) / 2
            bottom = y[row] + up - height * (up < 0)
            right, top = left + width, bottom + height
            inside = frame[0] < left and right < frame[2] and frame[1] < bottom and top < frame[3]
            covers_a_point = ((x > left - 1) & (x < right + 1) & (y > bottom - 1) & (y < top + 1)).any()
            covers_a_name = any(left < c and a < right and bottom < d and b < top for a, b, c, d in taken)
            if (
                inside
                and not covers_a_name
                and (not covers_a_point or (row in marked and attempt >= len(_LABEL_PLACES)))
            ):
                taken.append((left, bottom, right, top))
                style = {
                    "fontsize": _LABEL_SIZE,
                    "color": colour if row in marked else INK,
                    "va": "bottom",
                    "zorder": 5,
                }
                place = (left + 1 - x[row], bottom - y[row])
                axes.annotate(
                    text, (z[row].imag, z[row].real), place, textcoords="offset points", **style
                ).set_in_layout(False)
                break


def label_along(axes: Any, z: complex, bearing: float, name: str, colour: str) -> None:
    """On a line with that bearing, in degrees."""
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    style = {"ha": "center", "va": "center", "rotation_mode": "anchor", "fontsize": 8, "color": colour, "bbox": paper}
    axes.text(z.imag, z.real, _short(name, 12), rotation=90 - bearing % 180, **style)


def round_number(value: float) -> float:
    """The largest of 1, 2, 5, 10, ... that does not exceed it."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def arrows(axes: Any, z: Complexes, vectors: Complexes, spacing: float, colour: str = RED) -> Complexes:
    """Enlarged so that the long ones are about `spacing` long, with a key. Returns points along them."""
    long = max(float(np.quantile(np.abs(vectors), 0.95)), float(np.abs(vectors).max()) / 3, 1e-5)
    typical, spacing = round_number(long), spacing * round_number(long) / long
    tips = z + vectors * spacing / typical
    axes.update_datalim(np.c_[tips.imag, tips.real])
    axes.autoscale_view()
    drawn = axes.quiver(
        z.imag,
        z.real,
        vectors.imag,
        vectors.real,
        color=colour,
        angles="xy",
        scale_units="xy",
        scale=typical / spacing,
        width=0.0025,
        zorder=3,
    )
    axes.quiverkey(
        drawn, 0.85, 1.02, typical, f"{typical:g} m" if typical >= 1 else f"{typical * 100:g} cm", labelpos="W"
    )
    axes.set_title(" ")
    return (z + np.linspace(0.3, 1, 5)[:, None] * (tips - z)).ravel()
