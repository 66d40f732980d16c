"""Cut the features of a collection into chunks of about one block, so that a file of any size can be streamed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np

from passpunkt.core.arrays import Ints
from passpunkt.core.files import BLOCK_SIZE
from passpunkt.job import Job
from passpunkt.kernels import json_scan
from passpunkt.text.json_text import MalformedError, check_depth

_FEATURES_KEY = re.compile(rb'[{,]\s*"features"\s*:\s*\[\Z')
_LOOK_BACK = 256
"""The bytes before an opening bracket in which its key is sought. Our own choice."""
_GREATEST_DEPTH = 3
"""The index in the state of `json_scan.find_top_level_punctuation` at which it keeps the deepest nesting so far."""


class Chunk(NamedTuple):
    """Some consecutive features of a collection."""

    text: bytes
    """The features as a JSON list."""
    first_feature: int
    """The index of the first of them in the collection."""
    file_offset: int


@dataclass
class Cuts:
    """Where a list of features is cut: at its opening bracket, at some commas, and at its closing bracket."""

    offsets: list[int] = field(default_factory=list)
    """Empty if the file's outermost object has no list of features."""
    features_before: list[int] = field(default_factory=lambda: [0])
    """The number of features that precede each cut."""
    is_closed: bool = False
    """Whether the closing bracket has been found."""

    @property
    def has_several_chunks(self) -> bool:
        return len(self.offsets) > 2


def find_cuts(file: IO[bytes], max_depth: int) -> Cuts:
    """Read a file to its end, and return where its list of features can be cut. Refuse JSON that is nested too deep."""
    cuts = Cuts()
    kernel_state = np.zeros(4, np.int32)
    buffer = np.empty(BLOCK_SIZE, np.int32)
    block_offset = 0
    previous_tail = b""
    while block := file.read(BLOCK_SIZE):
        # These are the brackets of the outermost object's members, and the commas between their items.
        delimiters = buffer[: json_scan.find_top_level_punctuation(block, kernel_state.data, buffer.data)]
        check_depth(kernel_state[_GREATEST_DEPTH], max_depth)
        if not cuts.offsets:
            opening = _find_features_bracket(block, delimiters, previous_tail)
            if opening is not None:
                cuts.offsets.append(block_offset + int(delimiters[opening]))
                delimiters = delimiters[opening + 1 :]
        if cuts.offsets and not cuts.is_closed and len(delimiters):
            _add_cut(cuts, block, block_offset, delimiters)
        block_offset += len(block)
        previous_tail = block[-_LOOK_BACK:]

    if cuts.offsets and not cuts.is_closed:
        raise MalformedError("this is not valid JSON: it is cut off within its features", code="malformed")
    return cuts


def _find_features_bracket(block: bytes, delimiters: Ints, previous_tail: bytes) -> int | None:
    """Return which of a block's delimiters opens the list of features, or None if none does."""
    characters = np.frombuffer(block, np.uint8)[delimiters]
    for index in np.flatnonzero(characters == ord("[")):
        offset = int(delimiters[index])
        if offset < _LOOK_BACK:
            up_to_bracket = previous_tail + block[: offset + 1]
        else:
            up_to_bracket = block[offset - _LOOK_BACK : offset + 1]
        if _FEATURES_KEY.search(up_to_bracket):
            return int(index)
    return None


def _add_cut(cuts: Cuts, block: bytes, block_offset: int, delimiters: Ints) -> None:
    """Cut at the bracket that closes the list of features if the block has it, and else at the block's last comma."""
    characters = np.frombuffer(block, np.uint8)[delimiters]
    brackets = np.flatnonzero(characters != ord(","))
    cuts.is_closed = len(brackets) > 0
    last = int(brackets[0]) if cuts.is_closed else len(delimiters) - 1
    cuts.offsets.append(block_offset + int(delimiters[last]))
    cuts.features_before.append(cuts.features_before[-1] + last + 1)


def read_chunks(job: Job, file: IO[bytes], cuts: Cuts) -> Iterator[Chunk]:
    """Yield the features between each cut and the next."""
    for start, end, first_feature in zip(cuts.offsets, cuts.offsets[1:], cuts.features_before, strict=False):
        text = read_span(job, file, start + 1, end)
        if cuts.has_several_chunks and not text.strip():
            raise MalformedError(
                "this is not valid JSON: a comma too many (byte {start})", code="malformed", start=start
            )
        yield Chunk(b"[%s]" % text, first_feature, start)


def read_span(job: Job, file: IO[bytes], start: int, end: int) -> bytes:
    """Return a file's bytes between two offsets. More than a few blocks count against the job's limit on memory."""
    if end - start > 4 * BLOCK_SIZE:
        job.reserve_memory(end - start, "a single feature or geometry")
    file.seek(start)
    return file.read(end - start)
