"""JSON-FG. A feature's `place` is in the system of `coordRefSys`, in the register's order of axes, and moves.

Its `geometry` and `bbox` are always in WGS 84, and stay.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted
from passpunkt.crs import System, epsg_number, find_system, same_horizontal
from passpunkt.formats.geojson.objects import Objects
from passpunkt.job import Job, Layer

_NAME = re.compile(rb'"coordRefSys"\s*:\s*("[^"]*"|[\[{])')


def has_places(head: bytes) -> bool:
    return bool(_NAME.search(head) and re.search(rb'"place"\s*:\s*\{', head))


def _system(name: object) -> System:
    if not (isinstance(name, str) and (code := epsg_number(name.strip("[]")))):
        raise DataError("coordRefSys says {name}, which is no EPSG code", code="unknown-system", name=quoted(name))
    return find_system(code)


def layer_of_places(job: Job) -> Layer:
    """A source of EPSG:4326 tells of the `geometry`."""
    found = _NAME.search(job.source.head)
    declared = _system(found and found[1].decode(errors="replace").strip('"').replace("\\/", "/"))
    if job.options.source and job.options.source.code == "EPSG:4326":
        job = replace(job, options=replace(job.options, source=None))
    job.note(Note("in JSON-FG each place moves, and each geometry stays in WGS 84", code="places-moved"))
    return replace(job.layer(declared, "features", "its coordRefSys"), converted=True)


def is_north_first(system: System | None) -> bool:
    return bool(system and system.north_first and not system.south_first)


def new_names(objects: Objects, layer: Layer) -> Iterator[tuple[int, int, bytes]]:
    code = epsg_number(layer.target.code) if layer.target else None
    if not code or layer.changes_heights or any(system and system.in_gon for system in (layer.source, layer.target)):
        raise UsageError(
            "JSON-FG needs systems that have EPSG codes, count in no gon, and keep its heights", code="unnamed-target"
        )
    for row in objects.having("coordRefSys").tolist():
        declared = _system(objects.value("coordRefSys", row))
        if not same_horizontal(declared, layer.source):
            raise DataError(
                "{path}.coordRefSys declares {declared}, but the source is {source}",
                code="other-system-declared",
                path=objects.path(row),
                declared=declared,
                source=layer.source,
            )
        start, end = objects.span("coordRefSys")[row].tolist()
        yield start, end, b'"http://www.opengis.net/def/crs/EPSG/0/%d"' % code
