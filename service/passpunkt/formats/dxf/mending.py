"""What ezdxf needs mended, before it reads a drawing and after it has written one."""

import re
from pathlib import Path

_BARE_POLYLINE = re.compile(
    rb"(?m)^ *0\r?\nLWPOLYLINE\r?\n((?: *(?:5|8|6|62|330|370|48|60|67|420)\r?\n.*\n)*+)(?! *10[02]\r?\n)"
)
_CODE_PAGE = re.compile(rb"(\$DWGCODEPAGE\s+3\r?\n)([^\r\n]*)")


def add_subclass_markers(path: Path) -> None:
    """Simple writers leave them out, and other readers do not miss them."""
    given = path.read_bytes()
    if b"AcDbPolyline" not in given and b"LWPOLYLINE" in given:
        path.write_bytes(_BARE_POLYLINE.sub(rb"0\nLWPOLYLINE\n100\nAcDbEntity\n\g<1>100\nAcDbPolyline\n", given))


def with_code_page(result: bytes, given: bytes) -> bytes:
    """ezdxf keeps the bytes of a code page that it does not know, but calls them ANSI_1252."""
    old = _CODE_PAGE.search(given)
    return _CODE_PAGE.sub(lambda new: new[1] + old[2], result, 1) if old else result
