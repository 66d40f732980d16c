"""Read JSON that nobody has vouched for: bounded in depth and in objects before it is parsed."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
import numpy as np

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import Limits

_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[]{}"')
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_ENCODER = msgspec.json.Encoder(enc_hook=lambda note: note[:])
"""The hook meets only notes, which are text."""


class MalformedError(DataError):
    """The text is not JSON."""


def _structure(data: bytes) -> tuple[int, int]:
    """The deepest nesting, and the number of objects and arrays."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    deepest = containers = depth = quotes = 0
    for start in range(0, len(marks), 1 << 20):
        part = marks[start : start + (1 << 20)]
        in_string = np.bitwise_xor.accumulate(part == ord('"')) ^ bool(quotes)
        steps = _STEP.take(part[~in_string])
        depths = depth + np.cumsum(steps, dtype=np.int32)
        quotes, containers = int(in_string[-1]), containers + int(np.count_nonzero(steps > 0))
        if len(depths):
            depth, deepest = int(depths[-1]), max(deepest, int(depths.max()))
    return deepest, containers


@contextmanager
def _parsing(data: bytes, offset: int = 0) -> Iterator[None]:
    """`offset` is the place of `data` in its file."""
    try:
        yield
    except UnicodeError:
        raise MalformedError("the JSON is not valid UTF-8; save it as such", code="malformed") from None
    except (msgspec.DecodeError, ArithmeticError) as error:
        cause = re.sub(r"(?<=byte )[0-9]+", lambda place: str(int(place[0]) + offset), str(error))
        if re.search(rb"[:,\[]\s*-?(NaN|Infinity)", data):
            raise MalformedError(
                "this is not valid JSON: {cause} (JSON has no NaN or Infinity)", code="malformed", cause=cause
            ) from None
        raise MalformedError("this is not valid JSON: {cause}", code="malformed", cause=cause) from None


def check_syntax(data: bytes, offset: int = 0) -> None:
    """For UTF-8 whose depth is known to be within the limit. No objects are made."""
    with _parsing(data, offset):
        msgspec.json.decode(data, type=msgspec.Raw)
        if not data.isascii():
            data.decode()


def read_json(data: bytes, max_depth: int = Limits.depth, max_containers: int | None = None) -> Any:
    with _parsing(data):
        if (encoding := json.detect_encoding(data)) != "utf-8":
            data = data.decode(encoding).encode()
        depth, containers = _structure(data)
        if depth > max_depth:
            raise DataError(
                "the JSON is nested {depth} deep, and the limit is {max_depth}",
                code="limit-depth",
                depth=depth,
                max_depth=max_depth,
            )
        # Commas bound the bare values, which would take seconds to parse and then be refused.
        if max_containers is not None and (containers > max_containers or data.count(b",") > 16 * max_containers):
            raise LimitError(
                "the JSON holds more values than the limits on points allow; send a CSV file", code="limit-count"
            )
        return msgspec.json.decode(data)


def write_json(value: Any) -> bytes:
    """NaN is written as null."""
    return _ENCODER.encode(value)
