"""Read and write the member `crs`. RFC 7946 has dropped it, but GDAL and QGIS need it for any system but WGS 84."""

import re

import numpy as np

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import Note, quoted
from passpunkt.crs import System
from passpunkt.crs.lookup import find_any_system, is_code, same_system, system_from_wkt
from passpunkt.crs.urns import geojson_crs_member, urn_of
from passpunkt.formats.geojson.members import set_member
from passpunkt.formats.geojson.objects import ObjectTable
from passpunkt.formats.ogc import is_crs84
from passpunkt.job import Layer
from passpunkt.job.job import contradiction_error
from passpunkt.tables.document import Document
from passpunkt.text.cells import Replacement
from passpunkt.text.json_text import write_json

_CODE_IN_COMPOUND_URN = re.compile(r"(?i)crs:epsg:[0-9.]*:([0-9]+)")
_IMPLIED_SYSTEMS = ("EPSG:4326", "EPSG:4258")
"""What a reader takes a file without a `crs` for, within a metre."""


def read_crs(objects: ObjectTable, row: int, source: System | None) -> System | None:
    """Return the system that an object's `crs` declares, or None if it has none.

    The user's `source` is recognised by its code, since it may be a system that no register knows.
    """
    crs = objects.read_member("crs", row)
    if crs is None:
        return None
    name = _name_in(crs)
    if source and name == source.code:
        return source
    name = _replace_urn_by_codes(name)
    try:
        if is_code(name):
            return find_any_system(name)
        return system_from_wkt(name.encode(errors="replace"))
    except UsageError:
        raise DataError(
            "{path}.crs says {name}, which is no system that is known",
            code="unknown-system",
            path=objects.path(row),
            name=quoted(name),
            spelling=name,
        ) from None


def _name_in(crs: object) -> str:
    """Return the name or code in the properties of a `crs`. One without properties is taken to be a name itself."""
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict):
        return str(properties.get("name", properties.get("code")))
    return str(crs)


def _replace_urn_by_codes(name: str) -> str:
    """Return EPSG codes for the URN of a compound system, such as `25832+7837`, or for CRS84. Other names stay."""
    is_compound = name.count(",") == 2
    if is_compound and (codes := _CODE_IN_COMPOUND_URN.findall(name)):
        return "+".join(codes)
    return "4326" if is_crs84(name) else name


def check_crs(objects: ObjectTable, row: int, layer: Layer) -> None:
    """Refuse an object whose `crs` declares another system than the source, unless the caller overrules it."""
    source = layer.source
    if layer.job.overrides_source and layer.declared is None:
        with layer.job.outcome_lock:
            layer.job.note(
                Note("each crs within the file was overruled by {source}", code="source-overridden", source=source)
            )
        return
    declared = read_crs(objects, row, source)
    if declared and not (source and same_system(declared, source)):
        contradiction = Note(
            "{path}.crs declares {declared}, but the source is {source}",
            code="other-system-declared",
            path=objects.path(row),
            declared=declared,
            source=source,
        )
        # If the collection itself declares the source, the file holds two systems, and no one source can serve it.
        raise DataError(contradiction) if layer.declared else contradiction_error(contradiction, declared)


def renew_crs(objects: ObjectTable, row: int, layer: Layer) -> Replacement:
    """Return the replacement that makes an object's `crs` name the target, or makes it null if there is no target."""
    return set_member(objects, row, "crs", _describe_target(layer) if layer.declared_target else None)


def add_missing_crs(root: ObjectTable, layer: Layer) -> list[Replacement]:
    """Return the replacement that gives the outermost object a `crs`, if it lacks one and the result needs one."""
    if root.is_json_fg or layer.declared_target is None:
        return []
    if len(root.rows_with("crs", np.array([0]))):
        return []
    is_null = root.spans("crs")[0, 0] >= 0
    if is_null:
        return [renew_crs(root, 0, layer)]
    if layer.declared_target.code in _IMPLIED_SYSTEMS and not layer.declared_target.vertical:
        return []
    after_type = int(root.spans("type")[0, 1])
    return [(after_type, after_type, b',"crs":' + write_json(_describe_target(layer)))]


def _describe_target(layer: Layer) -> Document:
    """Return the value of a `crs` that names the target. One with heights and without EPSG codes is given as WKT."""
    system = layer.declared_target
    assert system is not None
    if not system.vertical:
        return geojson_crs_member(system.code)
    if system.epsg_codes:
        return geojson_crs_member(urn_of(layer.target_codes))
    return geojson_crs_member(system.crs_with_heights.to_wkt())
