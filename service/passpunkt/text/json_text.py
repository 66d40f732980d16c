"""Read untrusted JSON, whose depth and count of objects are checked before it is parsed; and write JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import msgspec
import numpy as np

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import Limits

_ALL_BUT_BRACKETS_AND_QUOTES = bytes(byte for byte in range(256) if byte not in b'[]{}"')
_DEPTH_CHANGE = np.zeros(256, np.int8)
"""What each byte adds to the depth of nesting."""
_DEPTH_CHANGE[list(b"[{")] = 1
_DEPTH_CHANGE[list(b"]}")] = -1
_BLOCK_SIZE = 1 << 20
"""So many brackets and quotes are looked at together, which bounds the memory."""
_MAX_VALUES_PER_CONTAINER = 16
"""On average over the objects and arrays that the limit allows. This is our own choice."""
_ENCODER = msgspec.json.Encoder(enc_hook=lambda note: note[:])
"""msgspec hands subclasses of `str` to the hook. It meets only notes, and a slice of one is its plain text."""


class MalformedError(DataError):
    """The text is not JSON."""


class _Nesting(NamedTuple):
    """The size of a JSON text's structure."""

    depth: int
    container_count: int
    """The number of objects and arrays."""


def read_json(data: bytes, max_depth: int = Limits.depth, max_containers: int | None = None) -> Any:
    """Return the value of a JSON text in UTF-8, UTF-16 or UTF-32.

    It is refused if it is nested deeper than `max_depth`, or has more objects and arrays than `max_containers`.
    """
    with _explain_parser_errors(data):
        encoding = json.detect_encoding(data)
        if encoding != "utf-8":
            data = data.decode(encoding).encode()
        _check_limits(data, max_depth, max_containers)
        return msgspec.json.decode(data)


def check_syntax(data: bytes, offset: int = 0) -> None:
    """Raise a `MalformedError` unless a text is valid JSON in UTF-8. No objects are made.

    Its depth must be known to be within the limit. `offset` is where the text starts in its file, for the message.
    """
    with _explain_parser_errors(data, offset):
        msgspec.json.decode(data, type=msgspec.Raw)
        if not data.isascii():
            data.decode()


def write_json(value: object) -> bytes:
    """Return a value as compact JSON in UTF-8. NaN is written as null."""
    return _ENCODER.encode(value)


def check_depth(depth: int, max_depth: int) -> None:
    """Refuse JSON that is nested more deeply than the limit allows."""
    if depth > max_depth:
        raise DataError(
            "the JSON is nested {depth} deep, and the limit is {max_depth}",
            code="limit-depth",
            depth=depth,
            max_depth=max_depth,
        )


def _check_limits(data: bytes, max_depth: int, max_containers: int | None) -> None:
    """Refuse a JSON text that is nested too deeply or holds too many values, without parsing it."""
    nesting = _measure_nesting(data)
    check_depth(nesting.depth, max_depth)
    if max_containers is None:
        return
    # Commas bound the bare values, which would take seconds to parse and then be refused.
    if nesting.container_count > max_containers or data.count(b",") > _MAX_VALUES_PER_CONTAINER * max_containers:
        raise LimitError(
            "the JSON holds more values than the limits on points allow; send a CSV file", code="limit-count"
        )


def _measure_nesting(data: bytes) -> _Nesting:
    """Return the greatest depth and the count of containers in a JSON text, from its brackets outside strings."""
    if b"\\" in data:
        # Without its escaped quotes, each quote in the text opens or closes a string.
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    punctuation = np.frombuffer(data.translate(None, _ALL_BUT_BRACKETS_AND_QUOTES), np.uint8)

    greatest_depth = 0
    container_count = 0
    depth = 0
    starts_in_string = False
    for start in range(0, len(punctuation), _BLOCK_SIZE):
        block = punctuation[start : start + _BLOCK_SIZE]
        is_in_string = np.bitwise_xor.accumulate(block == ord('"')) ^ starts_in_string
        starts_in_string = bool(is_in_string[-1])
        changes = _DEPTH_CHANGE.take(block[~is_in_string])
        if len(changes) == 0:
            continue
        depths = depth + np.cumsum(changes, dtype=np.int32)
        depth = int(depths[-1])
        greatest_depth = max(greatest_depth, int(depths.max()))
        container_count += int(np.count_nonzero(changes > 0))
    return _Nesting(greatest_depth, container_count)


@contextmanager
def _explain_parser_errors(data: bytes, offset: int = 0) -> Iterator[None]:
    """Turn the parser's errors into a `MalformedError`. `offset` is where `data` starts in its file."""
    try:
        yield
    except UnicodeError:
        raise MalformedError("the JSON is not valid UTF-8; save it as such", code="malformed") from None
    except (msgspec.DecodeError, ArithmeticError) as error:
        cause = re.sub(r"(?<=byte )[0-9]+", lambda number: str(int(number[0]) + offset), str(error))
        if re.search(rb"[:,\[]\s*-?(NaN|Infinity)", data):
            raise MalformedError(
                "this is not valid JSON: {cause} (JSON has no NaN or Infinity)", code="malformed", cause=cause
            ) from None
        raise MalformedError("this is not valid JSON: {cause}", code="malformed", cause=cause) from None
