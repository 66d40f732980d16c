"""Move the context data of annotative entities: the position and rotation that such an entity has at each scale.

ezdxf does not know these objects, and keeps them as raw tags.
"""

import cmath
import math
import re
from collections.abc import Sequence
from typing import cast

import numpy as np
from ezdxf.document import Drawing
from ezdxf.entities import DXFEntity, DXFGraphic, DXFTagStorage
from ezdxf.lldxf.tags import Tags
from ezdxf.lldxf.types import DXFTag, DXFVertex

from passpunkt.job import Layer

_MOVABLE_CONTEXT = re.compile(r"ACDB_(M?TEXT|MTEXTATTRIBUTE|BLKREF)OBJECTCONTEXTDATA_CLASS")
_POINT_CODES = (10, 11)
"""The group codes of tags that hold a position or a direction."""
_ROTATION_CODE = 50
_MAX_DIRECTION_LENGTH = 2
"""A vector up to this length is taken for a direction, and a longer one for a position."""
_MAX_OWNERS = 8
"""How far a chain of owners is followed. In a damaged drawing it may be a loop."""


def find_model_space_contexts(drawing: Drawing) -> dict[DXFEntity, DXFGraphic]:
    """Return the context data objects that belong to entities of model space, each with its entity."""
    model_space_key = drawing.modelspace().layout_key
    contexts = [context for context in drawing.objects if "OBJECTCONTEXTDATA" in context.dxftype()]
    return {context: entity for context in contexts if (entity := _find_entity(context, drawing, model_space_key))}


def _find_entity(context: DXFEntity, drawing: Drawing, layout_key: str) -> DXFGraphic | None:
    """Return the entity of a layout that owns an object, if one does. It does so through a chain of dictionaries."""
    owned = context
    for _ in range(_MAX_OWNERS):
        owner = drawing.entitydb.get(owned.dxf.owner or "")
        if owner is None or not owner.is_alive:
            return None
        if owner.dxf.owner == layout_key:
            return cast(DXFGraphic, owner)
        owned = owner
    return None


def find_entities_with_unmovable_contexts(drawing: Drawing) -> list[DXFGraphic]:
    """Return the entities, such as annotative dimensions, whose context data holds a position and cannot be moved."""
    return [
        entity
        for context, entity in find_model_space_contexts(drawing).items()
        if not _MOVABLE_CONTEXT.fullmatch(context.dxftype()) and _holds_position(context)
    ]


def _holds_position(context: DXFEntity) -> bool:
    if not isinstance(context, DXFTagStorage):
        return False
    vectors = [tag.value for tag in context.xtags if isinstance(tag, DXFVertex)]
    return any(math.hypot(*vector[:2]) > _MAX_DIRECTION_LENGTH for vector in vectors)


def move_contexts(contexts: Sequence[DXFEntity], layer: Layer) -> None:
    """Move the context data of texts and inserts. That of other entities is left to the search for leftovers."""
    for context in contexts:
        if _MOVABLE_CONTEXT.fullmatch(context.dxftype()):
            assert isinstance(context, DXFTagStorage)
            for tags in context.xtags.subclasses:
                _move_tags(tags, layer, angles_in_radians="BLKREF" in context.dxftype())


def _move_tags(tags: Tags, layer: Layer, *, angles_in_radians: bool) -> None:
    """Move the positions among one subclass's tags, and turn its directions and angles.

    Nothing changes if there is no position, or if the transformation refuses one.
    """
    vectors = {index: complex(*tag.value[:2]) for index, tag in enumerate(tags) if tag.code in _POINT_CODES}
    positions = [vector for vector in vectors.values() if abs(vector) > _MAX_DIRECTION_LENGTH]
    if not positions or np.isnan(layer.probe_positions(np.array(positions))).any():
        return
    rotation = cmath.phase(layer.scale_and_rotation(np.array(positions[:1]))[0])

    for index, vector in vectors.items():
        if vector in positions:
            new = complex(layer.probe_positions(np.array([vector]))[0])
        else:
            new = vector * cmath.exp(1j * rotation)
        tags[index] = DXFVertex(tags[index].code, (new.real, new.imag, *tags[index].value[2:]))

    angle = rotation if angles_in_radians else math.degrees(rotation)
    for index, tag in enumerate(tags):
        if tag.code == _ROTATION_CODE:
            tags[index] = DXFTag(_ROTATION_CODE, tag.value + angle)
