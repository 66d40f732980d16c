"""A job: one file to be transformed, with all that its format needs for that.

A format asks the job for a `Layer` for each system that the file declares, and hands its positions to the layers.
"""

import tempfile
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from passpunkt.checks.leftovers import UnchangedText, doubles_as_text
from passpunkt.core.atomic import scratch_folder
from passpunkt.core.errors import DataError, LimitError, UsageError
from passpunkt.core.files import BLOCK_SIZE, Limits, Sink, Source
from passpunkt.core.notes import Note, WarningNote, advice, quoted
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import same_system
from passpunkt.job.layer import Layer
from passpunkt.job.outcome import LayerCount, Outcome
from passpunkt.options import Options
from passpunkt.routing.route import Route

RouteFactory = Callable[[Options], Route]
"""Returns the route that a job's options ask for. Unlike a `RouteSource`, it first makes a via of any pass points."""
_UTF16_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff")


@dataclass(frozen=True, eq=False)
class Job:
    """The transformation of one file from `source` to `sink`.

    A file in an archive gets a copy of the archive's job, with its own source and sink. The copies share the outcome.
    """

    source: Source
    sink: Sink
    options: Options
    route_factory: RouteFactory | None
    """None for a dry run."""
    outcome: Outcome
    limits: Limits = field(default_factory=Limits)
    threads: int = 1
    progress: Callable[[int], None] | None = None
    """Is called after each batch, with the number of positions so far."""
    datums: set[str] = field(default_factory=set)
    """The datums of all layers, where a format can tell them beforehand."""
    outcome_lock: threading.Lock = field(default_factory=threading.Lock)
    """Guards the outcome's counts and extent, since a format may work in several threads."""

    @property
    def dry_run(self) -> bool:
        """Whether every position stays where it is, because the job only finds out what the file holds."""
        return self.route_factory is None

    @property
    def has_via(self) -> bool:
        """Whether the caller named a via, or gave pass points from which one is made."""
        return bool(self.options.via or self.options.pass_points)

    @property
    def drops_features(self) -> bool:
        """Whether the format must leave out the features that cannot be transformed."""
        return self.options.drops_bad_points and not self.dry_run

    @property
    def overrides_source(self) -> bool:
        """Whether the caller's source holds, whatever system the file declares."""
        return self.options.override_source and self.options.source is not None

    def drop(self, causes: Iterable[Note]) -> None:
        """Record that some features are left out. Each note says where one stood, and why."""
        with self.outcome_lock:
            for cause in causes:
                self.outcome.drop(cause)

    def layer(self, declared: System | None, name: str, declarer: str = "the file") -> Layer:
        """Return a layer for positions in the `declared` system, or in the caller's source if none is declared.

        `declarer` is what messages call the thing that names the system. The route's notes are added to the outcome.
        """
        count = self.register_layer(name, declared)
        source = self.options.source
        if self.dry_run:
            system = source if self.overrides_source else declared or source
            return Layer(self, None, system, system, count)
        if self.options.override_source and source is None:
            raise UsageError(
                "override_source needs the system that is to hold: give {advice}",
                code="no-system",
                advice=advice("source", "SYS"),
            )
        if not (declared or source or self.has_via):
            raise self._no_system_error(declarer)

        if declared and source and self.overrides_source and _contradicts(declared, source):
            self._note_overruled(declared, source)
            declared = None
        route = self._route_from(_reconcile(declared, source, declarer) if declared and source else declared)
        self.note(*route.notes)
        return Layer(self, route, route.source, route.target, count, declared=declared)

    def _no_system_error(self, declarer: str) -> UsageError:
        if self.options.target:
            return UsageError(
                "{declarer} names no coordinate system, so give the source (--from)",
                code="no-system",
                advice=advice("source", "SYS"),
                declarer=declarer,
            )
        return UsageError(
            "{declarer} names no coordinate system, so give the source (--from) and the target (--to)",
            code="no-system",
            advice=advice("source", "SYS"),
            declarer=declarer,
        )

    def _note_overruled(self, declared: System, source: System) -> None:
        """Note that a declaration was overruled. Warn if there are several, since hardly all of them are wrong."""
        declared_codes = sorted({code for _, code in self.outcome.layers if code})
        if len(declared_codes) > 1:
            note: Note = WarningNote(
                "the data declares several systems ({declared}), and all of it was taken to be in {source}",
                code="source-overridden",
                declared=", ".join(declared_codes),
                source=source.full_label,
            )
        else:
            note = Note(
                "the data declares {declared}, and was taken to be in {source}, as given",
                code="source-overridden",
                declared=declared.full_label,
                source=source.full_label,
            )
        self.note(note)

    def note_unknown_system_overruled(self, name: str) -> None:
        """Note that the caller's source stands for a system that the file names, and that is not known."""
        self.note(
            Note(
                "the system {srs} is not known, and was taken to be {source}, as given",
                code="system-assumed",
                srs=quoted(name),
                source=self.options.source,
            )
        )

    def list_layer(self, name: str, source: System | None = None) -> Layer:
        """Return a layer for a point list or a sheet, which declares no system.

        `source` stands in if the caller named none. The notes on how a list was read come before those of its route,
        so the format adds those itself when it has finished.
        """
        route = self._route_from(source)
        return Layer(self, route, route.source, route.target, self.register_layer(name))

    def expected_area(self) -> ExpectedArea:
        """Return where positions in the caller's source should lie."""
        return self._route_from(None).expected_area

    def register_layer(self, name: str, declared: System | None = None) -> LayerCount:
        """Enter a layer in the outcome unless it is there already, and return its counts."""
        code = declared.code if declared else None
        empty_count = LayerCount(name=name, declared=code, features=0, positions=0)
        return self.outcome.layers.setdefault((name, code), empty_count)

    def _route_from(self, declared: System | None) -> Route:
        """Return the route from a declared system, or else from the caller's source, and enter it in the outcome."""
        assert self.route_factory is not None
        options = replace(self.options, source=declared or self.options.source)
        if declared and self._is_via_for_other_layers(declared):
            self.note(
                Note(
                    "the layers in {declared} lie on the target's datum already, so via serves only the others",
                    code="via-not-needed",
                    declared=declared,
                )
            )
            options = replace(options, via=None, pass_points=(), inverse=False)
        route = self.route_factory(options)
        if route not in self.outcome.routes:
            self.outcome.routes.append(route)
        return route

    def _is_via_for_other_layers(self, declared: System) -> bool:
        """Return whether there is a via, and this system lies on the target's datum while some other layer does not."""
        target = self.options.target
        if not (target and self.has_via and same_datum(declared.datum, target.datum)):
            return False
        return not all(same_datum(datum, target.datum) for datum in self.datums)

    def note(self, *notes: Note) -> None:
        """Add notes to the outcome."""
        self.outcome.note(*notes)

    def declare_charset(self, charset: str) -> None:
        """Add a character set, as HTTP names it, to the result's media type."""
        self.outcome.media_type += f"; charset={charset}"

    def scan_for_leftovers(self, text: UnchangedText) -> None:
        """Search what a format copied unchanged for coordinates that did not move. Any thread may call this."""
        if self.dry_run:
            return
        with self.outcome_lock:
            boxes = self.outcome.extent.given_boxes()
        self.outcome.leftovers.search(text, boxes)

    def scan_file_for_leftovers(self, path: Path, name: str) -> None:
        """Search a copied file of any kind for coordinates that did not move, both as binary numbers and as text."""
        with path.open("rb") as file:
            while block := file.read(BLOCK_SIZE):
                is_binary = b"\0\0\0" in block
                self.scan_for_leftovers(UnchangedText(doubles_as_text(block) if is_binary else b"", quoted(name)))
                is_utf16 = block[:2] in _UTF16_BYTE_ORDER_MARKS
                self.scan_for_leftovers(UnchangedText(block.replace(b"\0", b"") if is_utf16 else block, quoted(name)))

    def temporary_file(self) -> IO[bytes]:
        """Return a temporary file, which is deleted when the source is closed."""
        return self.source.exit_stack.enter_context(tempfile.TemporaryFile())

    def temporary_folder(self) -> Path:
        """Return a temporary folder, which is deleted when the source is closed."""
        return self.source.exit_stack.enter_context(scratch_folder())

    def reserve_memory(self, size: int, what: str) -> None:
        """Reserve memory for `size` bytes that are about to be parsed whole. `what` is their name in the refusal."""
        if size > self.limits.in_memory:
            raise LimitError(
                "{what} is held in memory, and is larger than the limit of {limit:,} bytes",
                code="limit-memory",
                what=what,
                limit=self.limits.in_memory,
            )
        self.limits.reserve(size)


def _reconcile(declared: System, source: System, declarer: str) -> System:
    """Return the caller's source, completed by the heights and the TOWGS84 parameters that a file declares.

    A declaration that contradicts the source is refused.
    """
    if not same_system(declared, source):
        contradiction = Note(
            "{declarer} declares {declared} ({name}), but the source is {source}",
            code="other-system-declared",
            declarer=declarer,
            declared=declared,
            name=declared.crs.name,
            source=source,
        )
        raise contradiction_error(contradiction, declared)
    if _have_different_heights(declared, source):
        contradiction = Note(
            "{declarer} declares {declared}, but the source has {source}",
            code="other-system-declared",
            declarer=declarer,
            declared=declared.vertical,
            source=source.vertical,
        )
        raise contradiction_error(contradiction, declared)
    return replace(source, vertical=declared.vertical or source.vertical, to_wgs84=source.to_wgs84 or declared.to_wgs84)


def contradiction_error(contradiction: Note, declared: System) -> DataError:
    """Return the refusal of a file that declares another system than the caller's source, with both ways on."""
    has_code = declared.code.startswith(("EPSG:", "ESRI:")) and (declared.epsg_codes or not declared.vertical)
    if not has_code:
        return DataError(
            "{contradiction}. If the file is right, leave out the source. If it is wrong, add {override}",
            code=contradiction.code,
            contradiction=contradiction,
            override=advice("override_source"),
        )
    return DataError(
        "{contradiction}. If the file is right, give {source}. If it is wrong, add {override}",
        code=contradiction.code,
        contradiction=contradiction,
        source=advice("source", declared.full_code),
        override=advice("override_source"),
    )


def unknown_system_error(cause: Note) -> DataError:
    """Return the refusal of a file that names a system which cannot be used, with the way to overrule it."""
    return DataError(
        "{cause}; give the right system with {source}, and {override}",
        code="unknown-system",
        cause=cause,
        source=advice("source", "SYS"),
        override=advice("override_source"),
    )


def _contradicts(declared: System, source: System) -> bool:
    return not same_system(declared, source) or _have_different_heights(declared, source)


def _have_different_heights(first: System, second: System) -> bool:
    """Return whether both systems name heights, and these differ in their datum or their unit."""
    if first.vertical is None or second.vertical is None:
        return False
    return first.vertical.datum != second.vertical.datum or first.vertical.unit != second.vertical.unit
