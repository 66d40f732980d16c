"""Turn whatever goes wrong in reading a via's file into a refusal that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from passpunkt.core.errors import SIGNS_OF_DAMAGE, DataError, PasspunktError
from passpunkt.core.notes import Note
from passpunkt.grids.headers import OtherGridError


class NotATableError(DataError):
    """JSON of another kind, such as a schema, GeoJSON or a deformation model, which may lie among tables."""


@contextmanager
def table_error_context(path: Path) -> Iterator[None]:
    """Raise any fault within the block as a `DataError` about this file. Errors for other kinds keep their type."""
    try:
        yield
    except PasspunktError as error:
        error_type = type(error) if isinstance(error, NotATableError | OtherGridError) else DataError
        note = Note("cannot use the table {path}: {note}", code="bad-table", path=path, note=error.note)
        raise error_type(note) from None
    except SIGNS_OF_DAMAGE as error:
        raise DataError(
            "cannot use the table {path}: it is damaged ({name}: {error})",
            code="damaged",
            path=path,
            name=type(error).__name__,
            error=error,
        ) from None
