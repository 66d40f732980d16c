"""Find out whether the folder for temporary files can be used. Every file job needs it."""

import tempfile

from werkzeug.exceptions import ServiceUnavailable

from passpunkt.core.notes import Note
from passpunkt.web.settings import RETRY_AFTER


def scratch_failure() -> ServiceUnavailable | None:
    """Return the refusal that names why no temporary file can be made, or None if one can."""
    try:
        tempfile.TemporaryFile().close()
    except OSError as error:
        cause = Note(
            "the service cannot write to its folder for temporary files (TMPDIR): {reason}",
            code="service-unavailable",
            reason=error.strerror,
        )
        return ServiceUnavailable(cause, retry_after=RETRY_AFTER)
    return None
