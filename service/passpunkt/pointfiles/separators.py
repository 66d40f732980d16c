"""The separators that a file might use, each with the first rows as it cuts them."""

import re

from passpunkt.errors import DataError
from passpunkt.pointfiles.records import SEPARATORS, SPACES, Records, RecordStream, split

_SAMPLE_ROWS = 2000


def _declared(head: bytes) -> str | None:
    """Excel's `sep=;` line."""
    match = re.match(rb'"?sep=([\t -!#-~])"?[;,\t]*\r?[\r\n]', head, re.IGNORECASE)
    return (SPACES if match[1] == b" " else match[1].decode()) if match else None


def first_rows(stream: RecordStream) -> list[Records]:
    """The beginning of the file, cut at each separator that it might use."""
    if not stream.head.strip():
        raise DataError("the file is empty")
    if re.match(rb'\s*(\{\s*"|<[?!a-zA-Z])', stream.head):
        raise DataError("the file is JSON, XML or HTML, not a list of points")
    declared = _declared(stream.head)
    found, failure = [], None
    for separator in [declared] if declared else SEPARATORS:
        if len(separator) > 1 and b" " not in stream.head and b"\t" not in stream.head:
            continue
        if len(separator) > 1 or separator.encode() in stream.head:
            try:
                found.append(split(stream.head, separator, stream.complete)[:_SAMPLE_ROWS])
            except DataError as error:
                failure = failure or error
    found = [records for records in found if len(records)]
    if not found and not failure and not stream.complete and len(split(stream.head, ",", False)) == 0:
        raise stream.too_long(1)
    if failure and not any((records.width > 1).any() for records in found):
        raise failure
    if not found:
        raise DataError("the file has a single column: no separator (comma, semicolon, tab, bar or space) was found")
    return found
