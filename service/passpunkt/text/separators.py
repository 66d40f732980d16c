"""Find the separators that a file might use, and split its first records at each of them."""

import re

from passpunkt.core.errors import DataError
from passpunkt.text.records import ALIGNED, ANGLES, GAPS, SPACES, Records, RecordStream, split_records

_SEPARATORS = ("\t", ";", "|", ",", SPACES, GAPS)
_MAX_SAMPLE_RECORDS = 2000
_SHORT_SAMPLE_BYTES = 1 << 17
_FEWEST_SHORT_SAMPLE_RECORDS = 201
"""If a short sample has so many records, it will do. Otherwise all that has been read of the file is split."""


def sample_by_separator(stream: RecordStream, may_hold_angles: bool = False) -> list[Records]:
    """Return the first records of a file once for each separator that it might use, or refuse it if it is no list.

    If it `may_hold_angles`, one more candidate keeps angles such as `50 15 30.12 N` in one cell.
    """
    if not stream.head.strip():
        raise DataError("the file is empty", code="no-positions")
    if re.match(rb'\s*(\{\s*"|<[?!a-zA-Z])', stream.head):
        raise DataError("the file is JSON, XML or HTML, not a list of points", code="unread-format")

    samples = []
    errors = []
    for separator in _candidate_separators(stream.head, may_hold_angles):
        try:
            sample = _split_sample(stream, separator)
        except DataError as error:
            errors.append(error)
            continue
        if len(sample):
            samples.append(sample)

    # A wrong separator may see an unclosed quote where the right one does not.
    if errors and not any((sample.width > 1).any() for sample in samples):
        raise errors[0]
    if samples:
        return samples
    if not stream.is_head_complete and len(split_records(stream.head, ",", is_last=False)) == 0:
        raise stream.long_record_error(1)
    raise DataError(
        "the file has a single column: no separator (comma, semicolon, tab, bar or space) was found",
        code="no-columns",
    )


def _candidate_separators(head: bytes, may_hold_angles: bool) -> list[str]:
    """Return the separator that a file declares, or else all that occur in its first bytes."""
    if declared_separator := _declared_separator(head):
        return [declared_separator]

    has_blanks = b" " in head or b"\t" in head
    candidates = []
    for separator in _SEPARATORS:
        occurs = has_blanks if separator in ALIGNED else separator.encode() in head
        if occurs:
            candidates.append(separator)
    if may_hold_angles and has_blanks:
        candidates.append(ANGLES)
    if b"(" in head and "\t" not in candidates:
        # A lone column of geometry needs no separator, so one that does not occur leaves it whole.
        candidates.append("\t")
    return candidates


def _declared_separator(head: bytes) -> str | None:
    """Return the separator that a first line such as Excel's `sep=;` declares, or None."""
    declaration = re.match(rb'"?sep=([\t -!#-~])"?[;,\t]*\r?[\r\n]', head, re.IGNORECASE)
    if not declaration:
        return None
    separator = declaration[1].decode()
    return SPACES if separator == " " else separator


def _split_sample(stream: RecordStream, separator: str) -> Records:
    """Return the first records of a file, split at one separator."""
    encoding = stream.text.working_encoding
    if len(stream.head) > _SHORT_SAMPLE_BYTES:
        records = split_records(stream.head[:_SHORT_SAMPLE_BYTES], separator, is_last=False, encoding=encoding)
        if len(records) >= _FEWEST_SHORT_SAMPLE_RECORDS:
            return records[:_MAX_SAMPLE_RECORDS]
    records = split_records(stream.head, separator, is_last=stream.is_head_complete, encoding=encoding)
    return records[:_MAX_SAMPLE_RECORDS]
