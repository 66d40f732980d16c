"""Read a drawing, have its model space moved, bring its extents and views up to date, and write it as it came."""

import cmath
import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXFError

from passpunkt.core.arrays import LARGEST, Floats
from passpunkt.core.errors import DataError, PasspunktError
from passpunkt.core.files import copy_all
from passpunkt.core.notes import Note, counted, quoted, quoted_list
from passpunkt.crs import System, find_system
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.entities import move_entities, name_of, refuse_unmovable
from passpunkt.formats.dxf.heights import change_heights
from passpunkt.formats.dxf.mending import add_subclass_markers, with_code_page
from passpunkt.formats.dxf.others import contexts_in_model_space, kept_of, move_base_points, move_contexts
from passpunkt.formats.format import Format
from passpunkt.job import Job, Layer

_UNITS = {1.0: 6, 0.3048: 2, 0.304801: 21}
"""Metres, feet and US survey feet, as `$INSUNITS` numbers them."""
_R2000 = "AC1015"

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


@contextmanager
def _damage() -> Iterator[None]:
    """ezdxf meets a damaged drawing with exceptions of any kind."""
    try:
        yield
    except (PasspunktError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        cause = str(error) if isinstance(error, DXFError) else type(error).__name__
        raise DataError("the drawing is cut off or damaged: {cause}", code="damaged", cause=quoted(cause)) from None


def _declared(geodata: Any) -> System | None:
    """Only where the drawing's coordinates are the system's own."""
    with suppress(DXFError, PasspunktError, SyntaxError):
        if geodata and geodata.dxf.design_point.isclose(geodata.dxf.reference_point):
            return find_system(geodata.get_crs()[0])
    return None


def _follow(view: Any, layer: Layer, centre: str, target: str, twist: str | None) -> bool:
    """Let a plan view look at the same place as before. With `twist`, the picture on the sheet stays upright."""
    dxf = view.dxf
    offset, aim = dxf.get_default(centre), dxf.get_default(target)
    turn = math.radians(dxf.get_default(twist or "view_twist"))
    old = np.array([complex(aim[0], aim[1]) + complex(offset[0], offset[1]) * cmath.exp(-1j * turn)])
    if np.isnan(new := layer.probe(old)[0]):
        return False
    factor = complex(layer.factors(old)[0]) if twist else 1
    turn -= cmath.phase(factor)
    seen = complex(new) * cmath.exp(1j * turn)
    dxf.set(centre, (seen.real, seen.imag))
    dxf.set(target, (0, 0, 0))
    if twist:
        dxf.set(twist, math.degrees(turn))
        dxf.view_height *= abs(factor)
    return True


def _update_views(drawing: Any, layer: Layer, box: Floats) -> None:
    space = drawing.modelspace()
    if not np.isnan(box).any():
        for name, corner in (("extmin", box[:2]), ("extmax", box[2:])):
            height = drawing.header.get(f"${name.upper()}", (0, 0, 0))[-1]
            space.dxf.set(name, (*corner.tolist(), height if abs(height) < LARGEST else 0))
            drawing.header[f"${name.upper()}"] = space.dxf.get(name)
        if not all([_follow(view, layer, "center", "target", None) for view in drawing.viewports] or [False]):
            drawing.set_modelspace_vport(max(*(box[2:] - box[:2]), 1), ((box[:2] + box[2:]) / 2).tolist())
    windows = [one for sheet in drawing.layouts for one in sheet.query("VIEWPORT") if one.dxf.id != 1]
    lost = [
        one for one in windows if not _follow(one, layer, "view_center_point", "view_target_point", "view_twist_angle")
    ]
    if lost:
        layer.job.note(
            Note(
                "{viewports} in paper space looked outside the area, and stayed",
                code="views-left",
                viewports=counted(len(lost), "viewport"),
            )
        )
    if layer.source and layer.target and layer.source.unit != layer.target.unit:
        drawing.header["$INSUNITS"] = _UNITS.get(round(layer.target.unit, 6), 0)
        if not layer.changes_heights:
            layer.job.note(
                Note(
                    "the drawing's unit is now that of {target}, but any Z stays in that of {source}",
                    code="heights-stay",
                    source=layer.source,
                    target=layer.target,
                )
            )


def _note_unchanged(drawing: Any, entities: list[Any], layer: Layer) -> None:
    note = layer.job.note
    if any(entity.dxftype() in vertices.DIMENSIONS for entity in entities):
        note(
            Note(
                "dimensions moved with their texts as they were, though lengths in the plane have changed",
                code="dimensions-left",
            )
        )

    if outer := [block.name for block in drawing.blocks if block.block.is_xref]:
        note(
            Note(
                "outer references were placed anew, and their own files must stay as they are: {outer}",
                code="references-moved",
                outer=quoted_list(outer),
            )
        )
    if len(drawing.views) or len(drawing.ucs):
        note(Note("named views and user coordinate systems were left alone", code="views-left"))


def _write(drawing: Any, job: Job) -> bytes:
    """Returns it as text."""
    needed = max((entity.MIN_DXF_VERSION_FOR_EXPORT for block in drawing.blocks for entity in block), default="")
    if needed > drawing.dxfversion:
        drawing.dxfversion = max(needed, _R2000)
    if drawing.dxfversion != drawing.loaded_dxfversion:
        job.note(
            Note(
                "the result is written as DXF {release}, so that no entity is lost",
                code="version-raised",
                release=drawing.acad_release,
            )
        )
    text = io.StringIO(newline="\r\n" if b"\r\n" in job.source.head else "\n")
    drawing.write(text)
    written = with_code_page(drawing.encode(text.getvalue()), job.source.head)
    if job.source.head.startswith(b"AutoCAD Binary"):
        drawing.write(job.sink.file, "bin")
    else:
        job.sink.file.write(written)
    return written


def _rewrite(job: Job) -> None:
    job.reserve_memory(job.source.size, "a drawing")
    with (path := job.folder() / "drawing.dxf").open("wb") as copy:
        copy_all(job.source.file(), copy)
    with _damage():
        add_subclass_markers(path)
        drawing = readfile(path)
        entities, geodata = list(drawing.modelspace()), drawing.modelspace().get_geodata()
        declared = _declared(geodata)
        layer = job.layer(declared, entities[0].dxf.layer if entities else "0", "the drawing")
        layer.need_planes("a drawing")
        layer.need_same_hand("a drawing")
        refuse_unmovable(entities)
        if layer.route and (layer.route.names_heights or layer.changes_heights):
            change_heights(entities, layer, name_of)
        box, numbers = move_entities(entities, lambda name: job.layer(declared, name, "the drawing"))
        if layer.route is None:
            return
        _update_views(drawing, layer, box)
        move_base_points(drawing, layer)
        move_contexts(contexts := contexts_in_model_space(drawing), layer)
        _note_unchanged(drawing, entities, layer)
        if geodata:
            drawing.modelspace().get_extension_dict().discard("ACAD_GEOGRAPHICDATA")
            drawing.objects.delete_entity(geodata)
            job.note(
                Note(
                    "the drawing's geographic location (GEODATA) described the old system, and was removed",
                    code="geodata-removed",
                )
            )
        job.scan_for_leftovers(kept_of(_write(drawing, job), path.read_bytes(), numbers, contexts))


class DxfFormat(Format):
    """AutoCAD's exchange format, as text or binary."""

    name = "a DXF drawing"
    suffix = ".dxf"
    media_type = "image/vnd.dxf"

    def rewrite(self, job: Job) -> None:
        _rewrite(job)


FORMAT = DxfFormat()
