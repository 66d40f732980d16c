"""Workarounds for ezdxf: one before it reads a drawing, and one after it has written one."""

import re
from pathlib import Path

_POLYLINE_WITHOUT_MARKERS = re.compile(
    rb"(?m)^ *0\r?\nLWPOLYLINE\r?\n((?: *(?:5|8|6|62|330|370|48|60|67|420)\r?\n.*\n)*+)(?! *10[02]\r?\n)"
)
"""The start of an LWPOLYLINE, with the tags that all entities share, where no subclass marker follows them."""
_POLYLINE_WITH_MARKERS = rb"0\nLWPOLYLINE\n100\nAcDbEntity\n\g<1>100\nAcDbPolyline\n"
_CODE_PAGE = re.compile(rb"(?P<variable>\$DWGCODEPAGE\s+3\r?\n)(?P<name>[^\r\n]*)")


def add_subclass_markers(path: Path) -> None:
    """Add the subclass markers to the file's LWPOLYLINE entities, if none of them has any.

    Simple writers leave the markers out. Other readers do not miss them, but ezdxf does.
    """
    content = path.read_bytes()
    if b"AcDbPolyline" not in content and b"LWPOLYLINE" in content:
        path.write_bytes(_POLYLINE_WITHOUT_MARKERS.sub(_POLYLINE_WITH_MARKERS, content))


def restore_code_page(result: bytes, original: bytes) -> bytes:
    """Return the result with the code page that the original's header names.

    ezdxf keeps the bytes of a code page that it does not know, but calls them ANSI_1252.
    """
    declared = _CODE_PAGE.search(original)
    if declared is None:
        return result
    return _CODE_PAGE.sub(lambda written: written["variable"] + declared["name"], result, count=1)
