"""Read a drawing, have its model space moved, and write it as it came: as text or binary, in its own code page."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, cast

from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic, GeoData
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXF2000, DXFError

from passpunkt.core.errors import DataError, PasspunktError
from passpunkt.core.files import copy_all
from passpunkt.core.notes import Note, WarningNote, quoted, quoted_list
from passpunkt.crs import System, find_system
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.annotative import find_model_space_contexts, move_contexts
from passpunkt.formats.dxf.dropping import delete_stray_markers, drop_bad_positions, drop_unmovable, refuse_unmovable
from passpunkt.formats.dxf.entities import layer_name_of, move_entities
from passpunkt.formats.dxf.header import update_header
from passpunkt.formats.dxf.heights import change_heights, has_heights
from passpunkt.formats.dxf.leftovers import BINARY_START, describe_unchanged_text
from passpunkt.formats.dxf.units import changes_unit, refuse_stated_unit
from passpunkt.formats.dxf.workarounds import add_subclass_markers, restore_code_page
from passpunkt.formats.format import Format
from passpunkt.job import Job, Layer

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


class DxfFormat(Format):
    """AutoCAD's exchange format, as text or binary."""

    name = "a DXF drawing"
    suffix = ".dxf"
    media_type = "image/vnd.dxf"
    own_options = ("source_unit", "target_unit")

    def rewrite(self, job: Job) -> None:
        job.reserve_memory(job.source.size, "a drawing")
        path = job.temporary_folder() / "drawing.dxf"
        with path.open("wb") as copy:
            copy_all(job.source.file(), copy)
        with _refuse_damage():
            _rewrite_drawing(path, job)


FORMAT = DxfFormat()


@contextmanager
def _refuse_damage() -> Iterator[None]:
    """Turn the exceptions with which ezdxf meets a damaged drawing, which may be of any kind, into a `DataError`."""
    try:
        yield
    except (PasspunktError, MemoryError):
        raise
    except Exception as error:
        is_system_failure = isinstance(error, OSError) and error.errno
        if is_system_failure:
            raise
        cause = str(error) if isinstance(error, DXFError) else type(error).__name__
        raise DataError("the drawing is cut off or damaged: {cause}", code="damaged", cause=quoted(cause)) from None


def _rewrite_drawing(path: Path, job: Job) -> None:
    """Move the drawing at `path`, which is a copy of the job's source, and write it to the job's sink."""
    add_subclass_markers(path)
    drawing = readfile(path)
    delete_stray_markers(drawing)
    geodata = drawing.modelspace().get_geodata()
    declared = _declared_system(geodata)

    def open_layer(name: str) -> Layer:
        return replace(job.layer(declared, name, "the drawing"), format_handles_heights=True)

    # All layers share one route, so the first serves for whatever belongs to no layer.
    layer = open_layer(next(map(layer_name_of, drawing.modelspace()), "0"))
    layer.require_plane_systems("a drawing")
    layer.require_same_handedness("a drawing")
    entities = _find_movable_entities(drawing, layer)
    if layer.changes_heights:
        change_heights(entities, layer)
    elif layer.route:
        _check_unchanged_heights(entities, layer)
    new_positions = move_entities(entities, open_layer)
    if layer.route is None:
        return

    update_header(drawing, layer, new_positions.box)
    contexts = list(find_model_space_contexts(drawing))
    move_contexts(contexts, layer)
    _note_unchanged(drawing, entities, job)
    if geodata:
        _remove_geodata(drawing, geodata, job)
    _raise_version_if_needed(drawing, job)
    text = _write_drawing(drawing, job)
    job.scan_for_leftovers(describe_unchanged_text(text, path.read_bytes(), new_positions.coordinates, contexts))


def _find_movable_entities(drawing: Drawing, layer: Layer) -> list[DXFGraphic]:
    """Return the entities of model space. Those that cannot be transformed are refused, or else deleted first."""
    if layer.job.drops_features:
        drop_unmovable(drawing, layer)
    entities = list(drawing.modelspace())
    if layer.job.dry_run and layer.job.options.drops_bad_points:
        return [entity for entity in entities if entity.dxftype() in vertices.MOVABLE_TYPES]
    refuse_unmovable(entities)
    refuse_stated_unit(drawing, entities, layer)
    if layer.job.drops_features:
        drop_bad_positions(drawing, layer)
    return list(drawing.modelspace())


def _check_unchanged_heights(entities: Sequence[DXFGraphic], layer: Layer) -> None:
    """Refuse or warn of heights that the route does not change, where that is not what the systems ask for."""
    keeps_old_unit = changes_unit(layer) and not layer.caller_named_units
    target_names_heights = bool(layer.target and layer.target.vertical)
    if not (keeps_old_unit or target_names_heights) or not has_heights(entities):
        return
    layer.check_heights("the drawing")
    if keeps_old_unit:
        layer.job.note(
            WarningNote(
                "the drawing's unit is now that of {target}, but any Z stays in that of {source}",
                code="heights-stay",
                source=layer.source,
                target=layer.target,
            )
        )


def _declared_system(geodata: GeoData | None) -> System | None:
    """Return the system that a GEODATA object names, but only if the drawing's coordinates are that system's own."""
    with suppress(DXFError, PasspunktError, SyntaxError):
        if geodata and geodata.dxf.design_point.isclose(geodata.dxf.reference_point):
            epsg_code, _ = geodata.get_crs()
            return find_system(epsg_code)
    return None


def _note_unchanged(drawing: Drawing, entities: Sequence[DXFGraphic], job: Job) -> None:
    """Note what a user might expect to have changed: dimension texts, external references and named views."""
    if any(entity.dxftype() in vertices.DIMENSION_TYPES for entity in entities):
        job.note(
            Note(
                "dimensions moved with their texts as they were, though lengths in the plane have changed",
                code="dimensions-left",
            )
        )
    external_references = [block.name for block in drawing.blocks if block.block and block.block.is_xref]
    if external_references:
        job.note(
            Note(
                "outer references were placed anew, and their own files must stay as they are: {outer}",
                code="references-moved",
                outer=quoted_list(external_references),
            )
        )
    if len(drawing.views) or len(drawing.ucs):
        job.note(Note("named views and user coordinate systems were left alone", code="views-left"))


def _remove_geodata(drawing: Drawing, geodata: GeoData, job: Job) -> None:
    drawing.modelspace().get_extension_dict().discard("ACAD_GEOGRAPHICDATA")
    drawing.objects.delete_entity(geodata)
    job.note(
        Note(
            "the drawing's geographic location (GEODATA) described the old system, and was removed",
            code="geodata-removed",
        )
    )


def _raise_version_if_needed(drawing: Drawing, job: Job) -> None:
    """Choose a version of DXF that can hold all entities, and note if it is not the one that was read."""
    needed = max((entity.MIN_DXF_VERSION_FOR_EXPORT for block in drawing.blocks for entity in block), default="")
    if needed > drawing.dxfversion:
        drawing.dxfversion = max(needed, DXF2000)
    if drawing.dxfversion != drawing.loaded_dxfversion:
        job.note(
            Note(
                "the result is written as DXF {release}, so that no entity is lost",
                code="version-raised",
                release=drawing.acad_release,
            )
        )


def _write_drawing(drawing: Drawing, job: Job) -> bytes:
    """Write the drawing to the job's sink. Return it as encoded text, even if it was written as binary."""
    head = job.source.head
    stream = io.StringIO(newline="\r\n" if b"\r\n" in head else "\n")
    drawing.write(stream)
    text = restore_code_page(drawing.encode(stream.getvalue()), head)
    if head.startswith(BINARY_START):
        drawing.write(cast(BinaryIO, job.sink.file), "bin")
    else:
        job.sink.file.write(text)
    return text
