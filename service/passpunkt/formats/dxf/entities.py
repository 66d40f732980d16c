"""Move the entities of model space.

Each is first turned and scaled as the map is at its first position, which carries its angles, sizes and patterns. Then
its defining positions are set exactly, so that ends that met still meet. Inserts and images cannot be bent, and are
checked for how far they depart from the transformation.

Positions are x + iy. A factor is the local scale and rotation, as one complex number.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from ezdxf.entities import DXFGraphic, DXFTagStorage, Insert, MText, Text
from ezdxf.entities.polygon import DXFPolygon
from ezdxf.math import Matrix44, Vec3

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import NO_BOX, Shapes, union_of_boxes
from passpunkt.core.notes import Note, WarningNote, counted, quoted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.blocks import BlockExtents, bounding_box
from passpunkt.formats.dxf.units import vertical_scale
from passpunkt.job import Layer
from passpunkt.job.bad_features import with_drop_advice
from passpunkt.kernels import vertex_flags

_SILENT_DEVIATION = 0.001
"""Metres by which a rigid block or image may differ from the transformation without a note. Our own choice."""
_MAX_DEVIATION = 0.05
"""Metres by which a block may differ from the transformation at all. Our own choice."""
_MAX_BASE_DISTANCE = 100.0
"""Metres. A block whose content is further from its base point is placed by its content. Our own choice."""
_TEXT_SAMPLE = 3000
"""How many texts and inserts of a layer are searched for repeated coordinates."""


class NewPositions(NamedTuple):
    """Where some entities went."""

    box: Floats
    """The least x and y, and the greatest. NaN if there are no positions."""
    coordinates: Floats
    """All new values of x and y, in one flat array."""


@dataclass(eq=False)
class _Feature:
    """An entity, with what is needed to place it."""

    entity: DXFGraphic
    frame: list[complex] = field(default_factory=list)
    """For an insert or an image: the middle and then the corners of what it shows, in world coordinates."""
    is_placed_by_content: bool = False
    """Whether it is an insert whose base point is too far away to stand for it, as a base point at zero is."""

    def visit(self, visitor: vertices.Visitor) -> None:
        """Pass each position by which the entity is placed to the visitor."""
        if self.is_placed_by_content:
            assert isinstance(self.entity, Insert)
            visitor(self.frame[0], vertex_flags.POINT)
            for attribute in self.entity.attribs:
                vertices.visit(attribute, visitor)
        else:
            vertices.visit(self.entity, visitor)


class _Similarities(NamedTuple):
    """One similarity for each of some features."""

    features: list[_Feature]
    old: Complexes
    """Each feature's first position."""
    new: Complexes
    """Where that goes."""
    factors: Complexes


class _Deviations(NamedTuple):
    """How far some rigid entities depart from the transformation."""

    entities: list[DXFGraphic]
    metres: Floats
    """The largest distance within each one's frame."""

    def describe(self, index: int) -> Note:
        return Note(
            "{entity} is up to {gaps:.3f} m from the transformation",
            code="rigid-block",
            entity=describe_entity(self.entities[index]),
            gaps=self.metres[index],
        )

    @property
    def worst(self) -> Note:
        return self.describe(int(self.metres.argmax()))


def layer_name_of(entity: DXFGraphic) -> str:
    """Return the name of an entity's layer. One of a type that ezdxf does not know keeps it among its raw tags."""
    if isinstance(entity, DXFTagStorage):
        return entity.graphic_properties().get("layer", "0")
    return entity.dxf.layer if entity.dxf.is_supported("layer") else "0"


def describe_entity(entity: DXFGraphic) -> Note:
    """Return the name of an entity in messages: its type, handle and layer."""
    return Note(
        "{entity} on layer {layer}",
        code="place",
        entity=f"{entity.dxftype()} {entity.dxf.handle}",
        layer=quoted(layer_name_of(entity)),
    )


def find_badly_placed(entities: Sequence[DXFGraphic], layer: Layer) -> dict[DXFGraphic, Note]:
    """Return the entities for which `move_entities` would fail the job, each with its place and the cause."""
    blocks = BlockExtents()
    features = [_prepare_feature(entity, blocks, layer.metres_per_given_unit) for entity in entities]
    old, shapes = _collect_positions(features)
    bad = layer.find_bad_features(old.real.copy(), old.imag.copy(), shapes)
    causes = {entities[index]: cause for index, cause in bad.items()}

    framed = [index for index, feature in enumerate(features) if feature.frame and index not in bad]
    firsts = old[shapes.bounds[framed]]
    similarities = _Similarities(
        [features[index] for index in framed], firsts, layer.probe_positions(firsts), layer.scale_and_rotation(firsts)
    )
    if deviations := _measure_deviations(similarities, "INSERT", layer):
        for index in np.flatnonzero(deviations.metres > _MAX_DEVIATION).tolist():
            causes[deviations.entities[index]] = _bent_block_note(deviations.describe(index))
    return causes


def move_entities(entities: Sequence[DXFGraphic], open_layer: Callable[[str], Layer]) -> NewPositions:
    """Move entities, one layer of the drawing after another. `open_layer` returns the job's layer for such a name."""
    entities_by_layer = defaultdict(list)
    for entity in entities:
        entities_by_layer[entity.dxf.layer].append(entity)

    blocks = BlockExtents()
    results = [NewPositions(NO_BOX, np.empty(0))]
    for name, layer_entities in entities_by_layer.items():
        layer = open_layer(name)
        features = [_prepare_feature(entity, blocks, layer.metres_per_given_unit) for entity in layer_entities]
        results.append(_move_layer(features, layer))
    return NewPositions(
        box=union_of_boxes(np.array([result.box for result in results])),
        coordinates=np.concatenate([result.coordinates for result in results]),
    )


def _prepare_feature(entity: DXFGraphic, blocks: BlockExtents, unit: float) -> _Feature:
    """Return an entity as a feature, with its points normalised. `unit` is the drawing's, in metres."""
    vertices.normalise_points(entity)
    if entity.dxftype() == "IMAGE":
        return _Feature(entity, _image_frame(entity))
    if not isinstance(entity, Insert):
        return _Feature(entity)
    corners = [complex(corner.x, corner.y) for corner in blocks.corners(entity)]
    if not corners:
        return _Feature(entity)
    middle = sum(corners) / len(corners)
    base_point = entity.ocs().to_wcs(entity.dxf.insert)
    base_distance = abs(middle - complex(base_point.x, base_point.y)) * unit
    return _Feature(entity, [middle, *corners], is_placed_by_content=base_distance > _MAX_BASE_DISTANCE)


def _image_frame(image: DXFGraphic) -> list[complex]:
    """Return the middle and the four corners of an image."""
    width = image.dxf.u_pixel * image.dxf.image_size.x
    height = image.dxf.v_pixel * image.dxf.image_size.y
    offsets = ((width + height) / 2, Vec3(), width, width + height, height)
    points = [image.dxf.insert + offset for offset in offsets]
    return [complex(point.x, point.y) for point in points]


def _move_layer(features: list[_Feature], layer: Layer) -> NewPositions:
    """Move the features of one layer. A dry run only counts their positions."""
    old, shapes = _collect_positions(features)
    new_x, new_y, _ = layer.move(old.real.copy(), old.imag.copy(), shapes)
    if layer.route:
        _note_coordinates_in_texts(features, shapes.bounding_boxes(old.real, old.imag), layer)
        _place_features(features, shapes, old, new_x + 1j * new_y, layer)
    return NewPositions(union_of_boxes(shapes.bounding_boxes(new_x, new_y)), np.r_[new_x, new_y])


def _collect_positions(features: list[_Feature]) -> tuple[Complexes, Shapes]:
    """Return the positions of all features, and the shapes that they form."""
    collector = vertices.PositionCollector()
    bounds = [0]
    for feature in features:
        feature.visit(collector.add)
        bounds.append(len(collector.positions))
    flags = np.array(collector.flags, np.uint8)
    shapes = Shapes(flags, np.array(bounds), lambda index: describe_entity(features[index].entity))
    return np.array(collector.positions, complex), shapes


def _note_coordinates_in_texts(features: list[_Feature], boxes: Floats, layer: Layer) -> None:
    """Note texts and block attributes that repeat their own coordinates. `boxes` are the features' old ones."""
    rows: list[dict[str, object]] = []
    indices = []
    for index, feature in enumerate(features):
        texts = _texts_of(feature.entity)
        if texts and len(rows) < _TEXT_SAMPLE:
            rows.append(texts)
            indices.append(index)
    layer.note_repeated_coordinates(rows, boxes[indices])


def _texts_of(entity: DXFGraphic) -> dict[str, object]:
    """Return what an entity has written on it, as a row of attributes."""
    if isinstance(entity, Insert):
        return {attribute.dxf.tag: attribute.dxf.text for attribute in entity.attribs}
    if entity.dxftype() in ("TEXT", "MTEXT"):
        assert isinstance(entity, Text | MText)
        return {"the texts": entity.plain_text()}
    return {}


def _place_features(features: list[_Feature], shapes: Shapes, old: Complexes, new: Complexes, layer: Layer) -> None:
    """Give each feature its new positions, after the check of those that stay rigid."""
    starts = shapes.bounds[shapes.non_empty_features]
    ends = shapes.bounds[shapes.non_empty_features + 1]
    placed = [features[index] for index in shapes.non_empty_features]
    similarities = _Similarities(placed, old[starts], new[starts], layer.scale_and_rotation(old[starts]))
    _check_inserts(similarities, layer)
    _check_images(similarities, layer)
    z_scale = vertical_scale(layer)
    for feature, start, end, factor in zip(placed, starts, ends, similarities.factors, strict=True):
        _place_feature(feature, complex(old[start]), new[start:end].tolist(), complex(factor), z_scale)


def _place_feature(
    feature: _Feature, old_first: complex, new_positions: list[complex], factor: complex, z_scale: float
) -> None:
    """Move a feature by the similarity at its first position, and then set all its positions exactly."""
    _apply_similarity(feature.entity, old_first, new_positions[0], factor, z_scale)
    remaining = iter(new_positions)
    feature.visit(lambda position, flags: next(remaining))
    assert next(remaining, None) is None, "both visits must meet the same positions"


def _apply_similarity(entity: DXFGraphic, old: complex, new: complex, factor: complex, z_scale: float) -> None:
    """Turn and scale an entity by `factor` about `old`, and shift that position to `new`. `z_scale` scales heights."""
    if entity.dxftype() == "SHAPE":
        # ezdxf cannot transform a SHAPE. Its one position is set afterwards, like all others.
        rotation = math.degrees(cmath.phase(factor))
        entity.dxf.rotation += -rotation if _is_mirrored(entity) else rotation
        entity.dxf.size *= abs(factor)
        entity.dxf.insert = Vec3(entity.dxf.insert).replace(z=entity.dxf.insert[2] * z_scale)
        return
    entity.transform(_similarity_matrix(entity, old, new, factor, z_scale))
    if isinstance(entity, Insert):
        _scale_grid_spacing(entity, abs(factor))
    elif isinstance(entity, DXFPolygon) and entity.seeds:
        _move_seed_points(entity, old, new, factor)


def _is_mirrored(entity: DXFGraphic) -> bool:
    """Return whether the normal of the entity's plane points down, so that its x runs the other way."""
    return entity.dxf.extrusion.z < 0


def _similarity_matrix(entity: DXFGraphic, old: complex, new: complex, factor: complex, z_scale: float) -> Matrix44:
    """Return the similarity as a matrix that leaves the entity at its height, apart from a change of unit by `z_scale`.

    A tilted circle must stay a circle, so a tilted entity is scaled in height too, about its own middle.
    """
    own_z_scale = z_scale
    middle_height = 0.0
    if not vertices.is_horizontal(entity) and not isinstance(entity, Insert):
        box = bounding_box([entity])
        if box.has_data:
            own_z_scale = abs(factor)
            middle_height = box.center.z
    return Matrix44.chain(
        Matrix44.translate(-old.real, -old.imag, -middle_height),
        Matrix44.scale(abs(factor), abs(factor), own_z_scale),
        Matrix44.z_rotate(cmath.phase(factor)),
        Matrix44.translate(new.real, new.imag, middle_height * z_scale),
    )


def _scale_grid_spacing(insert: Insert, scale: float) -> None:
    """Scale the distances between the rows and columns of an insert that repeats its block."""
    for name in ("row_spacing", "column_spacing"):
        if insert.dxf.hasattr(name):
            insert.dxf.set(name, insert.dxf.get(name) * scale)


def _move_seed_points(hatch: DXFPolygon, old: complex, new: complex, factor: complex) -> None:
    """Apply the similarity to a hatch's seed points, which ezdxf leaves behind."""

    def switch_ocs_and_world(position: complex) -> complex:
        return -position.conjugate() if _is_mirrored(hatch) else position

    new_seeds = []
    for seed in hatch.seeds:
        in_world = switch_ocs_and_world(complex(*seed[:2]))
        in_ocs = switch_ocs_and_world(new + (in_world - old) * factor)
        new_seeds.append((in_ocs.real, in_ocs.imag))
    hatch.seeds = new_seeds


def _measure_deviations(similarities: _Similarities, entity_type: str, layer: Layer) -> _Deviations | None:
    """Compare the rigidly moved frames of one type of entity with the transformation. None if there is no frame."""
    features = similarities.features
    rows = [row for row, feature in enumerate(features) if feature.frame and feature.entity.dxftype() == entity_type]
    if not rows:
        return None
    frames = np.array([features[row].frame for row in rows])
    from_first = frames - similarities.old[rows, None]
    rigid = similarities.new[rows, None] + from_first * similarities.factors[rows, None]
    exact = layer.probe_positions(frames.ravel()).reshape(frames.shape)
    # A corner that the transformation refuses is NaN, and does not count.
    metres = np.nan_to_num(np.abs(exact - rigid)).max(axis=1)
    return _Deviations([features[row].entity for row in rows], metres * layer.metres_per_new_unit)


def _bent_block_note(deviation: Note) -> Note:
    return Note("a block stays rigid, and so {worst}; explode it", code="rigid-block", worst=deviation)


def _check_inserts(similarities: _Similarities, layer: Layer) -> None:
    """Warn of inserts that the transformation would bend a little, and refuse those that it would bend much."""
    deviations = _measure_deviations(similarities, "INSERT", layer)
    if deviations is None:
        return
    if deviations.metres.max() > _MAX_DEVIATION:
        raise DataError(with_drop_advice(_bent_block_note(deviations.worst)))
    bent_count = int((deviations.metres > _SILENT_DEVIATION).sum())
    if bent_count:
        layer.job.note(
            WarningNote(
                "blocks stay rigid, which shows in {inserts}: {worst}",
                code="rigid-block",
                inserts=counted(bent_count, "insert"),
                worst=deviations.worst,
            )
        )


def _check_images(similarities: _Similarities, layer: Layer) -> None:
    """Note images that the transformation would bend. None is refused."""
    deviations = _measure_deviations(similarities, "IMAGE", layer)
    if deviations is not None and deviations.metres.max() > _SILENT_DEVIATION:
        layer.job.note(Note("a picture stays rigid, and so {worst}", code="rigid-block", worst=deviations.worst))
