"""JSON-FG, the OGC's extension of GeoJSON to other systems than WGS 84.

A feature's `place` is in the system that `coordRefSys` names, in the register's order of axes, and is transformed.
Its `geometry` and `bbox` are always in WGS 84, and stay as they are.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted
from passpunkt.crs import System, epsg_number, find_system, same_horizontal
from passpunkt.formats.geojson.objects import ObjectTable
from passpunkt.formats.ogc import is_north_first
from passpunkt.job import Job, Layer
from passpunkt.text.cells import Replacement

_COORD_REF_SYS = re.compile(rb'"coordRefSys"\s*:\s*("[^"]*"|[\[{])')
_PLACE = re.compile(rb'"place"\s*:\s*\{')


def is_json_fg(head: bytes) -> bool:
    """Return whether the start of a file has both a `coordRefSys` and a `place`."""
    return bool(_COORD_REF_SYS.search(head) and _PLACE.search(head))


def open_layer(job: Job) -> Layer:
    """Return the layer for a file's places, in the system that its first `coordRefSys` names."""
    match = _COORD_REF_SYS.search(job.source.head)
    name = match[1].decode(errors="replace").strip('"').replace("\\/", "/") if match else None
    declared = _find_named_system(name)
    if job.options.source and job.options.source.code == "EPSG:4326" and not job.overrides_source:
        # The user means the system of the `geometry`, which does not contradict that of the `place`.
        job = replace(job, options=replace(job.options, source=None))
    job.note(Note("in JSON-FG each place moves, and each geometry stays in WGS 84", code="places-moved"))
    layer = job.layer(declared, "features", "its coordRefSys")
    own_order = "north-east" if is_north_first(layer.source) else "east-north"
    return replace(layer, format_handles_axes=True, axes_as_read=job.options.axes or own_order)


def renew_system_names(objects: ObjectTable, layer: Layer) -> Iterator[Replacement]:
    """Yield the replacements that make each `coordRefSys` name the target. Refuse one that does not name the source."""
    target_code = epsg_number(layer.target.code) if layer.target else None
    counts_in_gon = any(system and system.counts_in_gon for system in (layer.source, layer.target))
    if not target_code or layer.changes_heights or counts_in_gon:
        raise UsageError(
            "JSON-FG needs systems that have EPSG codes, count in no gon, and keep its heights", code="unnamed-target"
        )
    for row in objects.rows_with("coordRefSys").tolist():
        declared = _find_named_system(objects.read_member("coordRefSys", row))
        if not same_horizontal(declared, layer.source) and layer.declared:
            raise DataError(
                "{path}.coordRefSys declares {declared}, but the source is {source}",
                code="other-system-declared",
                path=objects.path(row),
                declared=declared,
                source=layer.source,
            )
        start, end = objects.spans("coordRefSys")[row].tolist()
        yield start, end, b'"http://www.opengis.net/def/crs/EPSG/0/%d"' % target_code


def refuse_late_places(objects: ObjectTable) -> None:
    """Refuse places in a file that began as plain GeoJSON, since they would stay in the old system."""
    rows = objects.rows_with("place")
    if len(rows) and len(objects.rows_with("coordRefSys")):
        raise DataError(
            "{path} has a place of JSON-FG, and the first features have none; move the two kinds apart",
            code="geometry-left",
            path=objects.path(rows[0]),
        )


def _find_named_system(name: object) -> System:
    """Return the system for the value of a `coordRefSys`. Its code may stand in brackets, as in `[EPSG:25832]`."""
    code = epsg_number(name.strip("[]")) if isinstance(name, str) else None
    if not code:
        raise DataError("coordRefSys says {name}, which is no EPSG code", code="unknown-system", name=quoted(name))
    return find_system(code)
