"""What a drawing holds beside its entities: base points, the places of annotative objects, and all that is searched."""

import cmath
import math
import re
from typing import Any

import numpy as np
from ezdxf.lldxf.types import DXFTag, DXFVertex

from passpunkt.checks.leftovers import Kept, Spot, numbers_of
from passpunkt.core.arrays import Floats
from passpunkt.core.geometry import unaligned
from passpunkt.job import Layer

_CONTEXT = re.compile(r"ACDB_(M?TEXT|MTEXTATTRIBUTE|BLKREF)OBJECTCONTEXTDATA_CLASS")
_RECORD = re.compile(rb"\n  0\r?\n([A-Z][^\r\n]*)|\n  9\r?\n(\$[^\r\n]*)")
_BLOCKS = re.compile(rb"\n  2\r?\nBLOCKS\r?\n.*?\n  0\r?\nENDSEC", re.DOTALL)


def move_base_points(drawing: Any, layer: Layer) -> None:
    """Those that lie at zero, as most do, are no positions."""
    space = drawing.modelspace()
    for name, own in (("$INSBASE", "insert_base"), ("$LIMMIN", "limmin"), ("$LIMMAX", "limmax")):
        x, y, *height = drawing.header.get(name, (0, 0))
        if x and y and layer.source and np.isfinite(new := layer.probe(np.array([complex(x, y)]))[0]):
            drawing.header[name] = (float(new.real), float(new.imag), *height)
            space.dxf.set(own, drawing.header[name])


def contexts_in_model_space(drawing: Any) -> list[Any]:
    """An annotative entity owns an object for each scale, through dictionaries."""
    model, found = drawing.modelspace().layout_key, []
    for context in (one for one in drawing.objects if "OBJECTCONTEXTDATA" in one.dxftype()):
        owner = context
        for _ in range(8):
            if (owner := drawing.entitydb.get(owner.dxf.owner or "")) is None or owner.dxf.owner == model:
                break
        found += [context] if owner is not None and owner.dxf.owner == model else []
    return found


def move_contexts(contexts: list[Any], layer: Layer) -> None:
    """Groups 10 and 11 are positions or, if they are short, directions. Group 50 is a turn."""
    for context in (one for one in contexts if _CONTEXT.fullmatch(one.dxftype())):
        for tags in context.xtags.subclasses:
            points = {row: complex(*tag.value[:2]) for row, tag in enumerate(tags) if tag.code in (10, 11)}
            if (
                not (places := [z for z in points.values() if abs(z) > 2])
                or np.isnan(layer.probe(np.array(places))).any()
            ):
                continue
            turn = cmath.phase(layer.factors(np.array(places[:1]))[0])
            for row, z in points.items():
                new = complex(layer.probe(np.array([z]))[0]) if z in places else z * cmath.exp(1j * turn)
                tags[row] = DXFVertex(tags[row].code, (new.real, new.imag, *tags[row].value[2:]))
            for row in (row for row, tag in enumerate(tags) if tag.code == 50):
                angle = turn if "BLKREF" in context.dxftype() else math.degrees(turn)
                tags[row] = DXFTag(50, tags[row].value + angle)


def kept_of(result: bytes, given: bytes, new: Floats, contexts: list[Any]) -> Kept:
    """A drawing is written anew, so a leftover is a pair that stood in the old one too. `new` holds what was set."""
    unmovable = {one.dxftype() for one in contexts}

    def spot(place: int) -> Spot:
        found = _RECORD.findall(result, max(place - 20_000, 0), place)
        name = b"".join(found[-1]).decode("latin-1") if found else "a long entity"
        return Spot(name, name in unmovable)

    with np.errstate(invalid="ignore"):
        old = np.abs(unaligned(given, "<f8")) if given.startswith(b"AutoCAD Binary") else numbers_of(given)[0]
        old = np.setdiff1d(old[old < 1e8].round(6), np.abs(new).round(6))
    blocks = _BLOCKS.search(result)
    return Kept(result, spot=spot, moved=np.array(blocks.span() if blocks else [], int), only=old)
