"""Copy text from one encoding to another, for the formats that are scanned as UTF-8."""

import codecs
from typing import IO

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted

_BLOCK_BYTES = 1 << 20


def recode(source: IO[bytes], target: IO[bytes], old_encoding: str, new_encoding: str) -> IO[bytes]:
    """Copy a whole file into `target` in another encoding, and return `target`, rewound to its start."""
    source.seek(0)
    try:
        # This fails for codecs that are not for text, such as base64.
        " ".encode(old_encoding)
        blocks = iter(lambda: source.read(_BLOCK_BYTES), b"")
        texts = codecs.iterdecode(blocks, old_encoding)
        target.writelines(codecs.iterencode(texts, new_encoding))
    except LookupError:
        raise DataError("the encoding {old} is not known", code="bad-encoding", old=quoted(old_encoding)) from None
    except UnicodeError:
        raise DataError(
            "the text is not valid in its encoding, {old}", code="bad-encoding", old=quoted(old_encoding)
        ) from None
    target.seek(0)
    return target
