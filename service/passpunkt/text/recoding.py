"""Copy text from one encoding to another, for the formats that are scanned as UTF-8."""

import codecs
from typing import IO

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted

_BLOCK = 1 << 20


def recode(file: IO[bytes], into: IO[bytes], old: str, new: str) -> IO[bytes]:
    """Returns `into`, at its start."""
    file.seek(0)
    try:
        " ".encode(old)
        into.writelines(codecs.iterencode(codecs.iterdecode(iter(lambda: file.read(_BLOCK), b""), old), new))
    except LookupError:
        raise DataError("the encoding {old} is not known", code="bad-encoding", old=quoted(old)) from None
    except UnicodeError:
        raise DataError("the text is not valid in its encoding, {old}", code="bad-encoding", old=quoted(old)) from None
    into.seek(0)
    return into
