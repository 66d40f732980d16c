"""The interface of a file format. A new format is a module with a `FORMAT`, and a line in `detection.FORMATS`."""

from typing import Protocol

from passpunkt.core.files import Source
from passpunkt.core.notes import Note, WarningNote, quoted
from passpunkt.job import Job


class Format(Protocol):
    """Finds the positions in one kind of file, and writes the file back with new ones.

    A class that inherits from this one needs the first three attributes and `rewrite`. `gsi.py` is a short example.
    """

    name: str
    """The name as it stands in a sentence, such as `a shapefile`."""
    suffix: str
    """The usual extension, with its dot."""
    media_type: str
    own_options: tuple[str, ...] = ()
    """Some options apply only to some formats. These are the ones that this format takes."""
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


def has_data_marker(source: Source, *markers: bytes) -> bool:
    """Return whether a text has one of these markers of data near its start, and is no ISO metadata."""
    # Without its zero bytes, ASCII in UTF-16 or UTF-32 looks as it does in UTF-8.
    head = source.head.replace(b"\0", b"")
    is_metadata = b"MD_Metadata" in head[:2000]
    return any(marker in head for marker in markers) and not is_metadata


def dropped_side_files_note(names: str) -> Note:
    """Return the note on indexes or other side files that the result lacks, since they would be out of date."""
    return Note(
        "not carried over, as they describe the old coordinates: {dropped}", code="side-files-dropped", dropped=names
    )


def failed_file_note(name: str, cause: Note) -> Note:
    """Return the note on one of many files, in a folder or an archive, that failed and is left out."""
    return WarningNote("{name} failed, and has no result: {cause}", code="file-failed", name=quoted(name), cause=cause)
