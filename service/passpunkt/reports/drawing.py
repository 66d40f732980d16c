"""What all pictures share. Matplotlib loads only when one is rendered."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from passpunkt.arrays import Plane, plane

if TYPE_CHECKING:
    from passpunkt.reports.page import Picture

INK, FAINT, BLUE, RED = "#1b2631", "#aeb9c2", "#1565a7", "#c0392b"
_MOST_LABELS = 80


def render(picture: "Picture", form: str) -> bytes:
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
    axes.set(xlabel="east (m)", ylabel="north (m)")
    return axes


def positions(points: Iterable[dict[str, Any]]) -> Plane:
    rows = [(point["east"], point["north"]) for point in points]
    return plane([row[0] for row in rows], [row[1] for row in rows])


def lines(axes: Any, start: Plane, end: Plane, **style: Any) -> None:
    path = np.stack([start, end, np.full(len(start), complex(np.nan, np.nan))], axis=1).ravel()
    axes.plot(path.imag, path.real, **style)


def _short(name: str, length: int) -> str:
    return "".join(filter(str.isprintable, name[:length]))


def label(axes: Any, z: Plane, names: Sequence[str], colour: str = INK) -> None:
    """Unless there are too many to read."""
    for place, name in zip(z.tolist(), names, strict=True) if len(names) <= _MOST_LABELS else ():
        text = _short(name, 24)
        axes.annotate(text, (place.imag, place.real), (4, 4), textcoords="offset points", fontsize=8, color=colour)


def label_along(axes: Any, z: complex, bearing: float, name: str, colour: str) -> None:
    """On a line with that bearing, in degrees."""
    paper = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    style = {"ha": "center", "va": "center", "rotation_mode": "anchor", "fontsize": 8, "color": colour, "bbox": paper}
    axes.text(z.imag, z.real, _short(name, 12), rotation=90 - bearing % 180, **style)


def round_number(value: float) -> float:
    """The largest of 1, 2, 5, 10, ... that does not exceed it."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def arrows(axes: Any, z: Plane, vectors: Plane, spacing: float) -> None:
    """Enlarged so that the long ones are about `spacing` long, with a key."""
    typical = round_number(max(float(np.quantile(np.abs(vectors), 0.95)), 1e-5))
    drawn = axes.quiver(
        z.imag,
        z.real,
        vectors.imag,
        vectors.real,
        color=RED,
        angles="xy",
        scale_units="xy",
        scale=typical / spacing,
        width=0.0025,
        zorder=3,
    )
    axes.quiverkey(drawn, 0.85, 1.02, typical, f"{typical * 100:g} cm", labelpos="W")
    axes.set_title(" ")
