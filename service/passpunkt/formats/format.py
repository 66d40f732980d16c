"""The interface of a file format. A new format is a module with a `FORMAT`, and a line in `detection.FORMATS`."""

from typing import Protocol

from passpunkt.core.files import Source
from passpunkt.job import Job


class Format(Protocol):
    """Finds the positions in one kind of file, and writes the file back with new ones.

    A class that inherits from this one needs the first three attributes and `rewrite`. `gsi.py` is a short example.
    """

    name: str
    """As a sentence calls it, such as `a shapefile`."""
    suffix: str
    """The usual extension, with its dot."""
    media_type: str
    own_options: tuple[str, ...] = ()
    """Those of the options that not every format can honour which this one does."""
    is_archive: bool = False
    """Whether it only packs other files, and so leaves all options to their formats."""
    may_change_suffix: bool = False
    """Whether the result may be packed or unpacked, and so have another extension than the source."""
    marks_points: bool = False
    """Whether the result can show which positions were extrapolated."""
    is_point_list: bool = False
    """Whether it is plain rows of text. Files beside such a list are not expected to describe it."""

    def rewrite(self, job: Job) -> None:
        """Read the job's source, move its positions through a `Layer` for each declared system, and write the sink."""

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether a member of an archive that begins as this format does is meant to be transformed."""
        return True


def holds_data_with(source: Source, *signs: bytes) -> bool:
    """Return whether a text has one of these signs of data near its start, and is no ISO metadata."""
    head = source.head.replace(b"\0", b"")
    return any(sign in head for sign in signs) and b"MD_Metadata" not in head[:2000]
