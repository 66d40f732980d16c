"""Take the features that cannot be transformed out of a chunk of a collection, as `on_error=drop` asks."""

from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.notes import Note
from passpunkt.formats.geojson.chunks import Chunk
from passpunkt.formats.geojson.objects import ObjectTable
from passpunkt.formats.geojson.transform import GivenObjects
from passpunkt.job import Layer
from passpunkt.job.bad_features import find_unreadable_or_refused, remaining_indices
from passpunkt.kernels import json_scan
from passpunkt.text.cells import as_int32
from passpunkt.text.json_text import check_syntax


class SiftedChunk(NamedTuple):
    """The features of a chunk that can be transformed, and the place and cause for each of the others."""

    objects: ObjectTable
    dropped: list[Note]


def sift_features(chunk: Chunk, geometry_key: str, layer: Layer) -> SiftedChunk:
    """Return a chunk without the features that cannot be read or have a bad position. Any thread may call this."""
    check_syntax(chunk.text, chunk.file_offset)
    texts = _split_items(chunk.text)
    trailing_space = chunk.text[len(chunk.text[:-1].rstrip()) : -1]

    def find_objects(indices: Ints) -> ObjectTable:
        items = b",".join([texts[index] for index in indices.tolist()])
        text = b"[" + items + trailing_space + b"]"
        return ObjectTable(text, chunk.first_feature, chunk.file_offset, geometry_key, indices)

    def read(indices: Ints) -> GivenObjects:
        return GivenObjects(find_objects(indices), layer)

    bad = find_unreadable_or_refused(len(texts), read, lambda indices: read(indices).find_bad_features())
    return SiftedChunk(find_objects(remaining_indices(len(texts), bad)), list(bad.values()))


def _split_items(json_list: bytes) -> list[bytes]:
    """Return the text of each item of a list, with the white space before it."""
    starts = np.empty(len(json_list) // 2 + 1, np.int32)
    counts = np.empty(1, np.int32)
    count = json_scan.find_items(json_list, as_int32([0]).data, starts.data, counts.data)
    if count == 0:
        return []
    commas = [json_list.rindex(b",", 0, start) for start in starts[1:count].tolist()]
    end = len(json_list[:-1].rstrip())
    return [json_list[before + 1 : after] for before, after in zip([0, *commas], [*commas, end], strict=True)]
