"""The pictures of an adjusted network: its plan, the errors of its heights, and its error figures."""

import math
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.core.notes import render_text
from passpunkt.reports import drawing
from passpunkt.survey.records import AdjustedNetwork, AdjustedPoint, ErrorEllipse, ErrorFigure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CROWDED_POINT_COUNT = 200
"""From so many points on, marks are smaller and lines thinner."""
_SMALLEST_SEMI_AXIS = 1e-7
"""Metres. If no ellipse is larger, none is drawn."""
_ELLIPSE_SEGMENTS = 32
_MAX_HEIGHT_LABELS = 40
_FIGURES_PER_ROW = 3
_FIGURE_INCHES = 3


class ReportedPoint(AdjustedPoint, ErrorEllipse):
    """A point with the errors that the report states, and with its ellipse's members as its own."""


def draw_network(results: AdjustedNetwork, points: list[ReportedPoint], canvas: "Figure") -> None:
    """Draw points that have a position, with their sights and ellipses. The names that the diagnosis blames are red."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    positions = drawing.positions_of(points)
    index_of_id = {point["id"]: index for index, point in enumerate(points)}
    lines = [
        (index_of_id[station], index_of_id[target])
        for station, target in _list_sights(results)
        if station in index_of_id and target in index_of_id
    ]
    starts, ends = positions[np.array(lines, int).reshape(-1, 2)].T
    drawing.draw_lines(axes, starts, ends, color=drawing.FAINT, linewidth=0.6)

    is_fixed = np.array([point["fixed"] for point in points])
    fixed, new = positions[is_fixed], positions[~is_fixed]
    marker_size = 7 if len(points) < _CROWDED_POINT_COUNT else 2
    axes.plot(fixed.imag, fixed.real, "^", color=drawing.INK, markersize=marker_size)
    axes.plot(new.imag, new.real, ".", color=drawing.BLUE, markersize=marker_size * 0.7)
    outlines = _draw_ellipses(axes, points, positions)

    axes.margins(0.08)
    highlighted = [index_of_id[name] for name in _blamed_ids(results) if name in index_of_id]
    drawing.label_points(axes, positions, list(index_of_id), highlighted, outlines)


def _list_sights(results: AdjustedNetwork) -> list[tuple[str, str]]:
    """Return the ids of station and target for each observed line, sorted."""
    sights = set()
    for observation in results["observations"]:
        sights.add((observation["from"], observation["to"]))
        if "back" in observation:
            sights.add((observation["from"], observation["back"]))
    return sorted(sights)


def _blamed_ids(results: AdjustedNetwork) -> list[str]:
    """Return the points that the likeliest explanation names, each once."""
    if not results["diagnosis"]:
        return []
    likeliest = results["diagnosis"][0]
    ids = dict.fromkeys((likeliest.get("id"), likeliest.get("from"), likeliest.get("to")))
    return [name for name in ids if name is not None]


def _draw_ellipses(axes: "Axes", points: list[ReportedPoint], positions: Complexes) -> Complexes:
    """Draw the new points' ellipses, enlarged by a round factor. Return their vertices, which labels must not cover."""
    major = np.array([point["major"] for point in points])
    minor = np.array([point["minor"] for point in points])
    bearing = np.array([point["bearing"] for point in points])
    is_new = np.array([not point["fixed"] for point in points])
    radius = float(np.abs(positions - positions.mean()).max())
    largest_drawn_axis = radius / min(4 + np.sqrt(len(points)) * 1.5, 60)
    if not (major.max() > _SMALLEST_SEMI_AXIS and largest_drawn_axis):
        return np.empty(0, complex)

    enlargement = drawing.round_down_to_1_2_5(largest_drawn_axis / major.max())
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_SEGMENTS + 1)[:, None]
    shapes = major * np.cos(angles) + 1j * minor * np.sin(angles)
    outlines = (positions + enlargement * np.exp(1j * np.radians(bearing)) * shapes)[:, is_new]
    line_width = 0.9 if len(points) < _CROWDED_POINT_COUNT else 0.4
    drawing.draw_lines(axes, outlines[:-1].ravel(), outlines[1:].ravel(), color=drawing.RED, linewidth=line_width)
    axes.set_title(
        render_text(
            "ellipses enlarged {times:,g} times; the largest semi-axis is {major:.1f} mm",
            times=enlargement,
            major=major.max() * 1000,
        )
    )
    return outlines.ravel()


def draw_heights(points: list[ReportedPoint], canvas: "Figure") -> None:
    """Draw the error of each height as a bar. This is the picture of a network without new positions."""
    axes = canvas.subplots()
    sigmas = np.array([point["sigma_height"] for point in points], float)
    axes.bar(range(len(points)), 1000 * sigmas, color=drawing.BLUE)
    labelled = range(0, len(points), len(points) // _MAX_HEIGHT_LABELS + 1)
    axes.set_xticks(labelled, [points[index]["id"][:12] for index in labelled], rotation=90)
    axes.set(ylabel=render_text("σ height (mm)"))


def error_figures_size(figure_count: int) -> tuple[float, float]:
    """Return the width and height in inches of a picture with so many error figures."""
    return _FIGURE_INCHES * _FIGURES_PER_ROW, _FIGURE_INCHES * math.ceil(figure_count / _FIGURES_PER_ROW)


def draw_error_figures(figures: list[ErrorFigure], canvas: "Figure") -> None:
    """Draw the error figures side by side, in rows."""
    row_count = math.ceil(len(figures) / _FIGURES_PER_ROW)
    for number, figure in enumerate(figures, 1):
        _draw_error_figure(canvas.add_subplot(row_count, _FIGURES_PER_ROW, number), figure)


def _draw_error_figure(axes: "Axes", figure: ErrorFigure) -> None:
    """Draw the rays round one adjusted point and their balance point, in millimetres."""
    largest_offset = max(abs(ray["offset"]) for ray in figure["rays"])
    half_width = 1000 * max(2.2 * largest_offset, 1e-4)
    occupied = [0j]
    for ray in figure["rays"]:
        direction = np.exp(1j * np.radians(ray["bearing"]))
        foot = 1000j * ray["offset"] * direction
        colour = drawing.RED if ray["from"] == figure["stands_out"] else drawing.BLUE
        line_width = 1.5 if ray["reciprocal"] else 0.7
        half_ray = 2 * half_width * direction
        drawing.draw_lines(
            axes, np.array([foot - half_ray]), np.array([foot + half_ray]), color=colour, linewidth=line_width
        )

        # Each name goes on its ray's side of the point, as far as it can from the names before it.
        candidates = foot - np.linspace(0, 0.7, 8) * half_width * direction
        label_position = candidates[np.abs(candidates[:, None] - occupied).min(axis=1).argmax()]
        occupied.append(label_position)
        drawing.label_line(axes, label_position, ray["bearing"], ray["from"], colour)

    balance = figure["balance"]
    axes.plot(0, 0, "+", color=drawing.INK, markersize=11)
    axes.plot(balance["east"] * 1000, balance["north"] * 1000, "o", color=drawing.INK, markersize=4)
    limits = (-half_width, half_width)
    axes.set(xlim=limits, ylim=limits, aspect="equal", title=figure["id"][:30])
