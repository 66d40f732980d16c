"""Move entities. Each is first turned and scaled as the map is at its place, which carries its angles, sizes and
patterns. Then its defining positions are set exactly, so that ends that met still meet."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ezdxf.math import Matrix44, Vec3

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import NO_BOX, Shapes, around
from passpunkt.core.notes import Note, counted, quoted
from passpunkt.formats.dxf import vertices
from passpunkt.formats.dxf.blocks import Blocks, box_of
from passpunkt.job import Layer
from passpunkt.kernels import vertex_flags

_MEETING, _TOO_BENT = 0.001, 0.05
"""Metres by which a block, which stays rigid, may differ from the transformation: without a note, and at all."""
_FAR = 100.0
"""Metres. A block whose content is further from its base point is placed by its content."""
_TEXTS_LOOKED_AT = 3000


def name_of(entity: Any) -> str:
    return f"{entity.dxftype()} {entity.dxf.handle} on layer {quoted(entity.dxf.layer)}"


@dataclass(eq=False)
class _Item:
    entity: Any
    frame: list[complex] = field(default_factory=list)
    """For an insert: the middle and the corners of its block's content, in world coordinates."""
    by_content: bool = False

    def visit(self, go: vertices.Go) -> None:
        if not self.by_content:
            return vertices.visit(self.entity, go)
        go(self.frame[0], vertex_flags.POINT)
        for attribute in self.entity.attribs:
            vertices.visit(attribute, go)
        return None


def refuse_unmovable(entities: list[Any]) -> None:
    kinds = Counter(entity.dxftype() for entity in entities if entity.dxftype() not in vertices.KINDS)
    if kinds:
        listed = ", ".join(f"{count} {quoted(kind)}" for kind, count in kinds.most_common(10))
        raise DataError(
            "model space holds entities that cannot be moved: {listed}; explode or delete them",
            code="unmovable",
            listed=listed,
        )
    dimensions = [entity for entity in entities if entity.dxftype() in vertices.DIMENSIONS]
    users = Counter(entity.dxf.geometry for entity in dimensions)
    for entity in dimensions:
        if not Vec3(entity.dxf.get("insert", (0, 0))).is_null or (
            entity.dxf.geometry and users[entity.dxf.geometry] > 1
        ):
            raise DataError(
                "{entity} shares its picture with another dimension; regenerate or explode it",
                code="unmovable",
                entity=name_of(entity),
            )


def _item(entity: Any, blocks: Blocks, unit: float) -> _Item:
    vertices.drop_unused(entity)
    if entity.dxftype() == "IMAGE":
        dxf = entity.dxf
        across, up = dxf.u_pixel * dxf.image_size.x, dxf.v_pixel * dxf.image_size.y
        frame = [dxf.insert + step for step in ((across + up) / 2, Vec3(), across, across + up, up)]
        return _Item(entity, [complex(one.x, one.y) for one in frame])
    if entity.dxftype() != "INSERT" or not (corners := [complex(one.x, one.y) for one in blocks.corners(entity)]):
        return _Item(entity)
    middle, base = sum(corners) / len(corners), entity.ocs().to_wcs(entity.dxf.insert)
    return _Item(entity, [middle, *corners], abs(middle - complex(base.x, base.y)) * unit > _FAR)


def _collect(items: list[_Item]) -> tuple[Complexes, Shapes]:
    found: list[complex] = []
    kinds, bounds = list[int](), [0]

    def record(z: complex, mark: int) -> complex:
        found.append(z)
        kinds.append(mark)
        return z

    for item in items:
        item.visit(record)
        bounds.append(len(found))
    shapes = Shapes(np.array(kinds, np.uint8), np.array(bounds), lambda row: name_of(items[row].entity))
    return np.array(found, complex), shapes


def _similarity(old: complex, new: complex, factor: complex, entity: Any) -> Matrix44:
    """Heights stay. A tilted circle must stay a circle, so its height is scaled too, about its own."""
    upwards, height = 1.0, 0.0
    if not vertices.is_level(entity) and (box := box_of([entity] * (entity.dxftype() != "INSERT"))).has_data:
        upwards, height = abs(factor), box.center.z
    return Matrix44.chain(
        Matrix44.translate(-old.real, -old.imag, -height),
        Matrix44.scale(abs(factor), abs(factor), upwards),
        Matrix44.z_rotate(cmath.phase(factor)),
        Matrix44.translate(new.real, new.imag, height),
    )


def _place(item: _Item, old: complex, new: list[complex], factor: complex) -> None:
    entity, exact = item.entity, iter(new)
    if entity.dxftype() == "SHAPE":
        # ezdxf cannot transform one.
        entity.dxf.rotation += math.degrees(cmath.phase(factor)) * (-1 if entity.dxf.extrusion.z < 0 else 1)
        entity.dxf.size *= abs(factor)
    else:
        entity.transform(_similarity(old, new[0], factor, entity))
    for spacing in ("row_spacing", "column_spacing") if entity.dxftype() == "INSERT" else ():
        if entity.dxf.hasattr(spacing):
            entity.dxf.set(spacing, entity.dxf.get(spacing) * abs(factor))
    if getattr(entity, "seeds", None):
        # ezdxf leaves a hatch's seed points behind.
        flip = (lambda z: -z.conjugate()) if entity.dxf.extrusion.z < 0 else (lambda z: z)
        seeds = [flip(new[0] + (flip(complex(*seed[:2])) - old) * factor) for seed in entity.seeds]
        entity.seeds = [(seed.real, seed.imag) for seed in seeds]
    item.visit(lambda z, mark: next(exact))
    assert next(exact, None) is None, "both visits must meet the same positions"


def _check_blocks(
    items: list[_Item], kind: str, old: Complexes, new: Complexes, factors: Complexes, layer: Layer
) -> None:
    rows = [row for row, item in enumerate(items) if item.frame and item.entity.dxftype() == kind]
    if not rows:
        return
    frames = np.array([items[row].frame for row in rows])
    rigid = new[rows, None] + (frames - old[rows, None]) * factors[rows, None]
    gaps = np.nan_to_num(np.abs(layer.probe(frames.ravel()).reshape(frames.shape) - rigid)).max(axis=1)
    gaps *= layer.target.unit if layer.target else 1
    worst = Note(
        "{entity} is up to {gaps:.3f} m from the transformation",
        code="rigid-block",
        entity=name_of(items[rows[gaps.argmax()]].entity),
        gaps=gaps.max(),
    )
    if kind == "IMAGE":
        if gaps.max() > _MEETING:
            layer.job.note(Note("a picture stays rigid, and so {worst}", code="rigid-block", worst=worst))
        return
    if gaps.max() > _TOO_BENT:
        raise DataError("a block stays rigid, and so {worst}; explode it", code="rigid-block", worst=worst)
    if gaps.max() > _MEETING:
        layer.job.note(
            Note(
                "blocks stay rigid, which shows in {inserts}: {worst}",
                code="rigid-block",
                inserts=counted(int((gaps > _MEETING).sum()), "insert"),
                worst=worst,
            )
        )


def _note_texts(items: list[_Item], boxes: Floats, layer: Layer) -> None:
    rows, chosen = list[dict[str, object]](), []
    for number, entity in enumerate(item.entity for item in items):
        texts = {one.dxf.tag: one.dxf.text for one in entity.attribs} if entity.dxftype() == "INSERT" else {}
        texts = {"the texts": entity.plain_text()} if entity.dxftype() in ("TEXT", "MTEXT") else texts
        if texts and len(rows) < _TEXTS_LOOKED_AT:
            rows.append(texts)
            chosen.append(number)
    layer.note_repeats(rows, boxes[chosen])


def _move_layer(items: list[_Item], layer: Layer) -> tuple[Floats, Floats]:
    old, shapes = _collect(items)
    x, y, _ = layer.move(old.real.copy(), old.imag.copy(), shapes)
    if layer.route:
        new, firsts = x + 1j * y, shapes.bounds[shapes.filled]
        _note_texts(items, shapes.boxes(old.real, old.imag), layer)
        placed, factors = [items[row] for row in shapes.filled], layer.factors(old[firsts])
        for kind in ("INSERT", "IMAGE"):
            _check_blocks(placed, kind, old[firsts], new[firsts], factors, layer)
        for item, first, last, factor in zip(placed, firsts, shapes.bounds[shapes.filled + 1], factors, strict=True):
            _place(item, complex(old[first]), new[first:last].tolist(), complex(factor))
    return around(shapes.boxes(x, y)), np.r_[x, y]


def move_entities(entities: list[Any], layer_for: Callable[[str], Layer]) -> tuple[Floats, Floats]:
    """`layer_for` gives a layer by its name. Returns the box of all new positions, and their numbers."""
    layers, blocks = defaultdict(list), Blocks()
    moved: list[tuple[Floats, Floats]] = [(NO_BOX, np.empty(0))]
    for entity in entities:
        layers[entity.dxf.layer].append(entity)
    for name, own in layers.items():
        layer = layer_for(name)
        moved.append(_move_layer([_item(one, blocks, layer.source.unit if layer.source else 1) for one in own], layer))
    return around(np.array([box for box, _ in moved])), np.concatenate([numbers for _, numbers in moved])
