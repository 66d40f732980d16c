"""Refuse the entities of model space that cannot be transformed, or delete them as `on_error=drop` asks."""

from collections import Counter
from collections.abc import Sequence

from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic
from ezdxf.math import Vec3

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.annotative import find_entities_with_unmovable_contexts, find_model_space_contexts
from passpunkt.formats.dxf.entities import describe_entity, find_badly_placed
from passpunkt.formats.dxf.heights import find_bad_heights
from passpunkt.job import Layer
from passpunkt.job.bad_features import with_drop_advice

_Causes = dict[DXFGraphic, Note]


def delete_stray_markers(drawing: Drawing) -> None:
    """Delete each SEQEND that ends no polyline or insert. It is no entity, and other readers pass it over."""
    _delete(drawing, [entity for entity in drawing.modelspace() if entity.dxftype() == "SEQEND"])


def refuse_unmovable(entities: Sequence[DXFGraphic]) -> None:
    """Refuse entities of a type that cannot be moved, and dimensions that cannot be moved alone."""
    unknown = Counter(entity.dxftype() for entity in _find_unmovable_types(entities))
    if unknown:
        listed = ", ".join(f"{count} {quoted(entity_type)}" for entity_type, count in unknown.most_common(10))
        cause = Note(
            "model space holds entities that cannot be moved: {listed}; explode or delete them",
            code="unmovable",
            listed=listed,
        )
        raise DataError(with_drop_advice(cause))
    for cause in _find_shared_dimensions(entities).values():
        raise DataError(with_drop_advice(cause))


def drop_unmovable(drawing: Drawing, layer: Layer) -> None:
    """Delete the entities that cannot be moved wherever they lie, and record them."""
    entities = list(drawing.modelspace())
    causes = _find_unmovable_types(entities) | _find_shared_dimensions(entities)
    annotative = Note("its places at other scales of annotation cannot be moved", code="unmovable")
    for entity in find_entities_with_unmovable_contexts(drawing):
        causes.setdefault(entity, annotative.at(describe_entity(entity)))
    _drop(drawing, causes, layer)


def drop_bad_positions(drawing: Drawing, layer: Layer) -> None:
    """Delete the entities that have a bad position or height, and the inserts that would bend too much."""
    _drop(drawing, find_badly_placed(list(drawing.modelspace()), layer), layer)
    if layer.changes_heights:
        _drop(drawing, find_bad_heights(list(drawing.modelspace()), layer), layer)


def _drop(drawing: Drawing, causes: _Causes, layer: Layer) -> None:
    layer.job.drop(causes.values())
    _delete(drawing, list(causes))


def _delete(drawing: Drawing, entities: Sequence[DXFGraphic]) -> None:
    """Delete entities of model space, with the context data that holds their other places."""
    if not entities:
        return
    doomed = set(entities)
    contexts = [context for context, owner in find_model_space_contexts(drawing).items() if owner in doomed]
    for entity in (*entities, *contexts):
        entity.destroy()
    drawing.modelspace().purge()
    drawing.objects.purge()


def _find_unmovable_types(entities: Sequence[DXFGraphic]) -> _Causes:
    cause = Note("this kind of entity cannot be moved", code="unmovable")
    return {
        entity: cause.at(describe_entity(entity))
        for entity in entities
        if entity.dxftype() not in vertices.MOVABLE_TYPES
    }


def _find_shared_dimensions(entities: Sequence[DXFGraphic]) -> _Causes:
    """Return the dimensions whose block is inserted with an offset, or is shared and would move with each user."""
    dimensions = [entity for entity in entities if entity.dxftype() in vertices.DIMENSION_TYPES]
    block_users = Counter(dimension.dxf.geometry for dimension in dimensions)
    causes = {}
    for dimension in dimensions:
        block_name = dimension.dxf.geometry
        is_shifted_copy = not Vec3(dimension.dxf.get("insert", (0, 0))).is_null
        if is_shifted_copy or (block_name and block_users[block_name] > 1):
            causes[dimension] = Note(
                "{entity} shares its picture with another dimension; regenerate or explode it",
                code="unmovable",
                entity=describe_entity(dimension),
            )
    return causes
