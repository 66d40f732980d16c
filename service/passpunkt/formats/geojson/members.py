"""Set and remove members of GeoJSON objects in place, and renew their bounding boxes."""

from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.geometry import NO_BOX, height_range, union_of_boxes
from passpunkt.formats.geojson.objects import ObjectTable
from passpunkt.text.cells import Replacement
from passpunkt.text.json_text import write_json


class BoundingBox(NamedTuple):
    """The extent of some transformed positions."""

    plane: Floats = NO_BOX
    """The least x, least y, greatest x and greatest y. NaN if there are no positions."""
    heights: Floats = NO_BOX[:2]
    """The least and the greatest height. NaN unless heights were changed."""

    def union(self, other: "BoundingBox") -> "BoundingBox":
        """Return the smallest box that holds both."""
        return BoundingBox(
            union_of_boxes(np.vstack([self.plane, other.plane])), height_range(self.heights, other.heights)
        )


def set_member(objects: ObjectTable, row: int, key: str, value: object) -> Replacement:
    """Return the replacement that gives a member a new value. A member that is absent is added as the last."""
    start, end = objects.spans(key)[row].tolist()
    if start >= 0:
        return start, end, write_json(value)
    object_end = int(objects.ends[row])
    return object_end, object_end, b',"%s":%s' % (key.encode(), write_json(value))


def renew_bbox(objects: ObjectTable, row: int, box: BoundingBox) -> Replacement:
    """Return the replacement that brings an object's `bbox` up to date. It keeps its number of dimensions."""
    if np.isnan(box.plane).any():
        # A box over nothing cannot be recomputed, and its old numbers would mislead.
        return _remove_bbox(objects, row)

    # A bbox lists the lower limits of all dimensions, and then the upper ones.
    old_bbox = objects.read_member("bbox", row)
    further_lower, further_upper = [], []
    if isinstance(old_bbox, list) and len(old_bbox) % 2 == 0:
        dimension = len(old_bbox) // 2
        further_lower = old_bbox[2:dimension]
        further_upper = old_bbox[dimension + 2 :]
    if further_lower and np.isfinite(box.heights).any():
        further_lower[0], further_upper[0] = box.heights.tolist()

    min_x, min_y, max_x, max_y = box.plane.tolist()
    return set_member(objects, row, "bbox", [min_x, min_y, *further_lower, max_x, max_y, *further_upper])


def _remove_bbox(objects: ObjectTable, row: int) -> Replacement:
    """Return the replacement that removes a `bbox` with the comma before it, or else with the one after it."""
    text = objects.text
    object_start = objects.starts[row]
    value_start, value_end = objects.spans("bbox")[row].tolist()
    key_start = text.rindex(b'"bbox"', 0, value_start)
    last_before_key = object_start + len(text[object_start:key_start].rstrip()) - 1
    if text[last_before_key] == ord(","):
        return last_before_key, value_end, b""
    return key_start, text.index(b",", value_end) + 1, b""
