"""Bring up to date what a drawing states about its model space: extents, views, unit and base points."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from ezdxf.document import Drawing
from ezdxf.entities import DXFEntity

from passpunkt.core.arrays import LARGEST_COORDINATE, Floats
from passpunkt.core.notes import Note, counted
from passpunkt.formats.dxf.units import changes_unit, update_unit, vertical_scale
from passpunkt.job import Layer

_BASE_POINTS = {"$INSBASE": "insert_base", "$LIMMIN": "limmin", "$LIMMAX": "limmax"}
"""Header variables, each with the attribute of model space that repeats it."""
_PLOT_POINTS = (
    ("paper_image_origin_x", "paper_image_origin_y", -1),
    ("plot_window_x1", "plot_window_y1", 1),
    ("plot_window_x2", "plot_window_y2", 1),
)
"""The attributes of a layout that may hold a position, and its sign. The plot's origin is stored as the way back."""
_MIN_MAP_POSITION = 10_000.0
"""Metres from zero. Smaller values in the settings of a plot may be millimetres on the paper, and stay."""
_SHEET_VIEWPORT_ID = 1
"""The viewport that shows a sheet itself, and not model space."""


class _ViewAttributes(NamedTuple):
    """What one type of view calls its attributes, and whether it turns with the map."""

    centre: str
    target: str
    twist: str
    follows_rotation: bool
    """If so, it is turned and scaled with the map, so that its picture stays as it was."""


_SCREEN_VIEW = _ViewAttributes("center", "target", "view_twist", follows_rotation=False)
_SHEET_VIEW = _ViewAttributes("view_center_point", "view_target_point", "view_twist_angle", follows_rotation=True)


def update_header(drawing: Drawing, layer: Layer, box: Floats) -> None:
    """Make the drawing describe its moved entities. `box` is their extent, or NaN if there are none."""
    if not np.isnan(box).any():
        _set_extents(drawing, box, vertical_scale(layer))
        _move_screen_views(drawing, layer, box)
    _move_sheet_views(drawing, layer)
    update_unit(drawing, layer)
    _move_plot_settings(drawing, layer)
    _move_base_points(drawing, layer)


def _set_extents(drawing: Drawing, box: Floats, z_scale: float) -> None:
    """Store the box in the header and in model space. The heights of its corners are only scaled, or 0 if unset."""
    model_space = drawing.modelspace()
    for variable, attribute, corner in (("$EXTMIN", "extmin", box[:2]), ("$EXTMAX", "extmax", box[2:])):
        height = drawing.header.get(variable, (0, 0, 0))[-1]
        model_space.dxf.set(attribute, (*corner.tolist(), height * z_scale if abs(height) < LARGEST_COORDINATE else 0))
        drawing.header[variable] = model_space.dxf.get(attribute)


def _move_screen_views(drawing: Drawing, layer: Layer, box: Floats) -> None:
    """Move the views with which the drawing opens. If there is none, or one cannot follow, show the whole box."""
    has_moved = [_move_view(view, _SCREEN_VIEW, layer) for view in drawing.viewports]
    if not has_moved or not all(has_moved):
        size = box[2:] - box[:2]
        middle = (box[:2] + box[2:]) / 2
        drawing.set_modelspace_vport(max(*size, 1), middle.tolist())


def _move_sheet_views(drawing: Drawing, layer: Layer) -> None:
    """Move the viewports of paper space, and note those that cannot follow."""
    left_count = 0
    for sheet in drawing.layouts:
        for viewport in sheet.query("VIEWPORT"):
            if viewport.dxf.id != _SHEET_VIEWPORT_ID and not _move_view(viewport, _SHEET_VIEW, layer):
                left_count += 1
    if left_count:
        layer.job.note(
            Note(
                "{viewports} in paper space looked outside the area, and stayed",
                code="views-left",
                viewports=counted(left_count, "viewport"),
            )
        )


def _move_view(view: DXFEntity, names: _ViewAttributes, layer: Layer) -> bool:
    """Let a plan view look at the same ground as before. Return False if the transformation refuses that position."""
    centre = view.dxf.get_default(names.centre)
    target = view.dxf.get_default(names.target)
    twist = math.radians(view.dxf.get_default(names.twist))
    # The centre counts from the target, along the axes of the twisted view.
    old = np.array([complex(target[0], target[1]) + complex(centre[0], centre[1]) * cmath.exp(-1j * twist)])
    new = layer.probe_positions(old)[0]
    if np.isnan(new):
        return False

    factor = complex(layer.scale_and_rotation(old)[0]) if names.follows_rotation else 1
    twist -= cmath.phase(factor)
    new_centre = complex(new) * cmath.exp(1j * twist)
    view.dxf.set(names.centre, (new_centre.real, new_centre.imag))
    view.dxf.set(names.target, (0, 0, 0))
    if names.follows_rotation:
        view.dxf.set(names.twist, math.degrees(twist))
        view.dxf.view_height *= abs(factor)
    elif changes_unit(layer):
        view.dxf.height *= layer.metres_per_given_unit / layer.metres_per_new_unit
    return True


def _move_plot_settings(drawing: Drawing, layer: Layer) -> None:
    """Move the plot's origin and the corners of its window, in each layout where they are positions on the map."""
    for layout in drawing.layouts:
        settings = layout.dxf_layout.dxf
        for x_name, y_name, sign in _PLOT_POINTS:
            old = sign * complex(settings.get(x_name, 0), settings.get(y_name, 0))
            if abs(old) * layer.metres_per_given_unit < _MIN_MAP_POSITION:
                continue
            new = sign * complex(layer.probe_positions(np.array([old]))[0])
            if cmath.isfinite(new):
                settings.set(x_name, new.real)
                settings.set(y_name, new.imag)


def _move_base_points(drawing: Drawing, layer: Layer) -> None:
    """Move the insertion base and the drawing limits. Those that lie at zero, as most do, are no positions."""
    for variable, attribute in _BASE_POINTS.items():
        x, y, *height = drawing.header.get(variable, (0, 0))
        if not (x and y and layer.source):
            continue
        new = layer.probe_positions(np.array([complex(x, y)]))[0]
        if np.isfinite(new):
            drawing.header[variable] = (float(new.real), float(new.imag), *height)
            drawing.modelspace().dxf.set(attribute, drawing.header[variable])
