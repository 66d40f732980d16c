"""Tell whether two versions gave the same answer, byte for byte. Only the time of writing may differ."""

import gzip
import io
import itertools
import re
import sqlite3
import zipfile
from contextlib import closing

from compare.calls import Answer, Status

SHOWN_BYTES = 60
GEOPACKAGE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z")
DRAWING_STAMP = re.compile(rb"\$(TD\w+|FINGERPRINTGUID|VERSIONGUID)\s+\d+\s+\S+| @ \d{4}-\d\d-\d\dT\S+")
"""The times and the random ids that a DXF file gets whenever it is saved."""


def first_difference(before: Answer, after: Answer) -> str | None:
    """Return the first difference between two answers in words, or None if there is none."""
    if before.status is not after.status:
        return f"it was {before.status.value}, and is {after.status.value}"
    if after.status is Status.CRASHED:
        # A traceback names each version's own folder, and a crash fails anyway.
        return None
    old_files = _without_times(before.outputs) | {"the messages": before.message.encode()}
    new_files = _without_times(after.outputs) | {"the messages": after.message.encode()}
    if old_files.keys() != new_files.keys():
        return f"only one of the two wrote {', '.join(sorted(old_files.keys() ^ new_files.keys()))}"
    for name, old in old_files.items():
        if old != new_files[name]:
            return f"in {name}, {_describe_change(old, new_files[name])}"
    return None


def _describe_change(old: bytes, new: bytes) -> str:
    pairs = enumerate(itertools.zip_longest(old, new))
    position = next(position for position, (old_byte, new_byte) in pairs if old_byte != new_byte)
    shown = slice(max(0, position - SHOWN_BYTES // 2), position + SHOWN_BYTES)
    return f"{old[shown]!r} became {new[shown]!r}"


def _without_times(files: dict[str, bytes]) -> dict[str, bytes]:
    """Return the files without what records when they were written: archives are unpacked, and databases dumped."""
    plain = {}
    for name, content in files.items():
        if content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = {f"{name}/{member}": archive.read(member) for member in archive.namelist()}
            plain |= _without_times(members)
        elif content.startswith(b"\x1f\x8b"):
            plain |= _without_times({name: gzip.decompress(content)})
        elif content.startswith(b"SQLite format 3"):
            plain[name] = _dump_database(content)
        elif b"$ACADVER" in content:
            plain[name] = DRAWING_STAMP.sub(b"STAMP", content)
        else:
            plain[name] = content
    return plain


def _dump_database(content: bytes) -> bytes:
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(content)
        statements = "\n".join(database.iterdump())
    return GEOPACKAGE_TIME.sub("TIME", statements).encode()
