"""The pictures of an adjusted network."""

from typing import Any

import numpy as np

from passpunkt.core.notes import words
from passpunkt.reports import drawing
from passpunkt.survey.records import AdjustedNetwork, ErrorFigure, Figures


def draw_network(results: AdjustedNetwork, errors: dict[str, Figures], canvas: Any) -> None:
    axes, z = drawing.map_axes(canvas.subplots()), drawing.positions(errors.values())
    place = {name: number for number, name in enumerate(errors)}
    sights = {(one["from"], end) for one in results["observations"] for end in (one["to"], one.get("back", one["to"]))}
    ends = [(place[one], place[other]) for one, other in sorted(sights) if one in place and other in place]
    start, end = z[np.array(ends, int).reshape(-1, 2)].T
    drawing.lines(axes, start, end, color=drawing.FAINT, linewidth=0.6)
    fixed, major, minor, bearing = (
        np.array([one[key] for one in errors.values()]) for key in ("fixed", "major", "minor", "bearing")
    )
    size = 7 if len(z) < 200 else 2
    axes.plot(z[fixed].imag, z[fixed].real, "^", color=drawing.INK, markersize=size)
    axes.plot(z[~fixed].imag, z[~fixed].real, ".", color=drawing.BLUE, markersize=size * 0.7)
    room = float(np.abs(z - z.mean()).max()) / min(4 + np.sqrt(len(z)) * 1.5, 60)
    rings = np.empty(0, complex)
    if major.max() > 1e-7 and room:
        times = drawing.round_number(room / major.max())
        turn = np.linspace(0, 2 * np.pi, 33)[:, None]
        rings = (z + times * np.exp(1j * np.radians(bearing)) * (major * np.cos(turn) + 1j * minor * np.sin(turn)))[
            :, ~fixed
        ]
        drawing.lines(
            axes, rings[:-1].ravel(), rings[1:].ravel(), color=drawing.RED, linewidth=0.9 if len(z) < 200 else 0.4
        )
        axes.set_title(
            words(
                "ellipses enlarged {times:,g} times; the largest semi-axis is {major:.1f} mm",
                times=times,
                major=major.max() * 1000,
            )
        )
    blamed = [one.get(key) for one in results["diagnosis"][:1] for key in ("id", "from", "to")]
    axes.margins(0.08)
    drawing.label(
        axes, z, list(errors), [place[name] for name in dict.fromkeys(blamed) if name in place], rings.ravel()
    )


def draw_error_figures(figures: list[ErrorFigure], canvas: Any) -> None:
    for number, one in enumerate(figures, 1):
        axes = canvas.add_subplot(-(-len(figures) // 3), 3, number)
        reach = 1000 * max(2.2 * max(abs(ray["offset"]) for ray in one["rays"]), 1e-4)
        taken = [0j]
        for ray in one["rays"]:
            unit = np.exp(1j * np.radians(ray["bearing"]))
            foot, colour = (
                1000j * ray["offset"] * unit,
                drawing.RED if ray["from"] == one["stands_out"] else drawing.BLUE,
            )
            drawing.lines(
                axes,
                np.array([foot - 2 * reach * unit]),
                np.array([foot + 2 * reach * unit]),
                color=colour,
                linewidth=1.5 if ray["reciprocal"] else 0.7,
            )
            # Each name goes on its ray's side of the point, as far as it can from the names before it.
            places = foot - np.linspace(0, 0.7, 8) * reach * unit
            taken.append(places[np.abs(places[:, None] - taken).min(axis=1).argmax()])
            drawing.label_along(axes, taken[-1], ray["bearing"], ray["from"], colour)
        axes.plot(0, 0, "+", color=drawing.INK, markersize=11)
        axes.plot(one["balance"]["east"] * 1000, one["balance"]["north"] * 1000, "o", color=drawing.INK, markersize=4)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=one["id"][:30])


def draw_heights(errors: dict[str, Figures], canvas: Any) -> None:
    """For a network without places."""
    axes, names = canvas.subplots(), list(errors)
    axes.bar(range(len(names)), [1000 * one["sigma_height"] for one in errors.values()], color=drawing.BLUE)
    shown = range(0, len(names), len(names) // 40 + 1)
    axes.set_xticks(shown, [names[place][:12] for place in shown], rotation=90)
    axes.set(ylabel=words("σ height (mm)"))
