"""The separators that a file might use, each with the first rows as it cuts them."""

import re

from passpunkt.core.errors import DataError
from passpunkt.text.records import ALIGNED, ANGLES, GAPS, SPACES, Records, RecordStream, split

_SEPARATORS = ("\t", ";", "|", ",", SPACES, GAPS)
_SAMPLE_ROWS = 2000
_SAMPLE_BYTES = 1 << 17


def _declared(head: bytes) -> str | None:
    """Excel's `sep=;` line."""
    match = re.match(rb'"?sep=([\t -!#-~])"?[;,\t]*\r?[\r\n]', head, re.IGNORECASE)
    return (SPACES if match[1] == b" " else match[1].decode()) if match else None


def _sample(stream: RecordStream, separator: str) -> Records:
    head, encoding = stream.head, stream.text.inner
    if len(head) > _SAMPLE_BYTES and len(records := split(head[:_SAMPLE_BYTES], separator, False, 1, encoding)) > 200:
        return records[:_SAMPLE_ROWS]
    return split(head, separator, stream.complete, 1, encoding)[:_SAMPLE_ROWS]


def first_rows(stream: RecordStream, angles: bool = False) -> list[Records]:
    """The beginning of the file, cut at each separator that it might use. `angles` if it may hold any."""
    head = stream.head
    if not head.strip():
        raise DataError("the file is empty", code="no-positions")
    if re.match(rb'\s*(\{\s*"|<[?!a-zA-Z])', head):
        raise DataError("the file is JSON, XML or HTML, not a list of points", code="unread-format")
    blanks = b" " in head or b"\t" in head
    present = [one for one in _SEPARATORS + (ANGLES,) * angles if (blanks if one in ALIGNED else one.encode() in head)]
    if b"(" in head and "\t" not in present:
        # A lone column of geometry needs no separator.
        present.append("\t")
    found, failure = [], None
    for separator in [declared] if (declared := _declared(head)) else present:
        try:
            found.append(_sample(stream, separator))
        except DataError as error:
            failure = failure or error
    found = [records for records in found if len(records)]
    if not found and not failure and not stream.complete and len(split(head, ",", False)) == 0:
        raise stream.too_long(1)
    if failure and not any((records.width > 1).any() for records in found):
        raise failure
    if not found:
        raise DataError(
            "the file has a single column: no separator (comma, semicolon, tab, bar or space) was found",
            code="no-columns",
        )
    return found
