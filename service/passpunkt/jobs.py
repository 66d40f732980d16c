"""One file through a transformation, with its own pass points and its protocol if wanted. All three doors call this."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

from passpunkt import __version__, kernels, options
from passpunkt.atomic import replacing
from passpunkt.errors import UsageError, named
from passpunkt.formats.interface import BLOCK, Sink, Source, copy_all, path_beside
from passpunkt.formats.job import rewrite
from passpunkt.formats.mover import Mover, Summary
from passpunkt.formats.options import FileOptions, Limits
from passpunkt.systems import System, find_system
from passpunkt.tables.catalogue import Via
from passpunkt.threads import cores
from passpunkt.transformer.request import Request

if TYPE_CHECKING:
    from passpunkt.formats.audit import Audit
    from passpunkt.formats.lists.whole import FilePath, Upload
    from passpunkt.workshop.making import Made

Facts = dict[str, Any]
_SIDE_FILES = (".shx", ".dbf", ".cpg", ".prj")
_LARGE = 20_000
"""Positions from which interpreted kernels are worth a note."""


@dataclass(frozen=True)
class Order:
    """What a door asks for, and how it looks things up."""

    given: dict[str, Any]
    request: Callable[[dict[str, Any], Via | None], Request]
    """From the options, and the table that was made of the pass points."""
    pass_points: Sequence["FilePath | Upload"] = ()
    protocol: bool = False
    find: Callable[[Any], System] = find_system
    limits: Limits = field(default_factory=Limits)
    threads: int = 1
    progress: Callable[[int, float | None], None] | None = None
    """Told the count of positions, and the share of the file where that is known."""
    module: str | None = None
    """For a door that takes one format only."""


@dataclass
class Done:
    order: Order
    summary: Summary = field(default_factory=Summary)
    audit: "Audit | None" = None
    made: "Made | None" = None
    inputs: list[Facts] = field(default_factory=list)
    outputs: list[Facts] = field(default_factory=list)

    def facts(self) -> Facts:
        """The protocol as JSON. Without an audit it has the counts, steps and notes alone."""
        summary, given = self.summary, self.order.given
        ends = {
            side: next((system.code for route in summary.routes if (system := getattr(route, side))), None)
            for side in ("source", "target")
        }
        found = {"version": __version__, "date": date.today().isoformat(), "format": summary.format, **ends}
        found |= {key: getattr(summary, key) for key in ("steps", "notes", "points", "refused", "extrapolated")}
        found |= {"layers": list(summary.layers.values()), "pass_points": self.made and self.made.summary}
        if self.audit is None:
            return found
        stated = (one for one in options.JOB if one.name not in ("source", "target", "via"))
        chosen = {one.name: given[one.name] for one in stated if given.get(one.name) not in (None, (), one.default)}
        tables = [{"name": step.get("table"), "sha256": step["sha256"]} for step in summary.steps if step.get("sha256")]
        files = {"inputs": self.inputs + (self.made.document["inputs"] if self.made else []), "outputs": self.outputs}
        return found | files | {"tables": tables, "options": chosen} | self.audit.facts()

    def html(self) -> bytes:
        from passpunkt.reports.job import job_report
        from passpunkt.reports.page import as_html

        assert self.audit is not None
        return as_html(job_report(self.facts(), self.audit.sketch, self.summary.routes, self.made))


def _checksum(name: str, file: IO[bytes]) -> Facts:
    file.seek(0)
    return {"name": name, "sha256": hashlib.file_digest(cast(Any, file), "sha256").hexdigest()}


def _checksums_of(source: Source) -> list[Facts]:
    found = [_checksum(source.name or "the input", source.file())]
    for path in filter(None, map(source.beside, _SIDE_FILES)) if (source.name or "").lower().endswith(".shp") else ():
        with path.open("rb") as file:
            found.append(_checksum(path.name, file))
    source.file()
    return found


def mover_for(done: Done) -> Mover:
    order, given = done.order, done.order.given
    if not order.pass_points:
        options.refuse_stray_options(given)
        request = order.request(given, None)
        return Mover(lambda declared: request, request.source, done.audit)
    requests: list[Request] = []

    def request_for(declared: System | None) -> Request:
        """The pass points wait for the file, whose declared system is theirs too."""
        from passpunkt.workshop.fitting import OWN_NAME, own_table

        if not requests:
            known = given if given.get("source") is not None else given | {"source": declared}
            done.made, notes = own_table(order.pass_points, known, order.find, order.limits.pass_points)
            mover.note(*(f"pass points: {note}" for note in notes))
            requests.append(order.request(known, done.made.table(OWN_NAME)))
        return requests[0]

    source = None if given.get("source") is None else order.find(given["source"])
    mover = Mover(request_for, source, done.audit)
    return mover


def run(order: Order, source: Source, sink: Sink) -> Done:
    """After an error the caller must discard the sink."""
    done, written = Done(order), {sink.name or "the result": sink.file}
    if order.protocol:
        from passpunkt.formats.audit import Audit

        done.audit, done.inputs = Audit(), _checksums_of(source)
    if beside := sink.beside:
        sink = replace(sink, beside=lambda suffix: written.setdefault(Path(sink.name).stem + suffix, beside(suffix)))
    mover = mover_for(done)
    if progress := order.progress:
        mover.progress = lambda points: progress(points, source.share_read)
    done.summary = rewrite(source, sink, mover, FileOptions.of(order.given), order.limits, order.threads, order.module)
    if not kernels.COMPILED and done.summary.points > _LARGE:
        mover.note(kernels.SLOW)
    if order.protocol:
        done.outputs = [_checksum(name, file) for name, file in written.items()]
    return done


@contextmanager
def _sink(out: Path | IO[bytes]) -> Iterator[Sink]:
    """The result and its side files appear whole, or not at all."""
    if isinstance(out, Path) and (out.is_file() or not out.exists()):
        with ExitStack() as files:

            def beside(suffix: str) -> IO[bytes]:
                return files.enter_context(replacing(path_beside(out, suffix) or out.with_suffix(suffix)))

            yield (sink := Sink(files.enter_context(replacing(out)), out.name, beside))
        for stale in filter(None, (path_beside(out, suffix) for suffix in sink.stale)):
            stale.unlink()
        return
    # A pipe cannot take back what it has been given, so the result waits until it is complete.
    with tempfile.SpooledTemporaryFile(4 * BLOCK) as spool, ExitStack() as files:
        yield Sink(spool)
        spool.seek(0)
        pipe = files.enter_context(out.open("wb")) if isinstance(out, Path) else out
        copy_all(spool, pipe)
        pipe.flush()


def run_on_files(order: Order, file: Path | IO[bytes], out: Path | IO[bytes], report: Path | None = None) -> Done:
    if report and any(isinstance(one, Path) and one.resolve() == report.resolve() for one in (file, out)):
        raise UsageError("the report needs a name of its own")
    with ExitStack() as held:
        page = held.enter_context(replacing(report)) if report else None
        # The input is closed before it may be replaced, as Windows requires.
        with _sink(out) as sink, ExitStack() as reading:
            done = run(order, Source.at(file, reading) if isinstance(file, Path) else Source(file, reading), sink)
            if page:
                page.write(done.html())
    return done


def local_order(given: dict[str, Any], tables: Any, **more: Any) -> Order:
    """For the command and for Python, where a system or a table may be a file."""

    def request(known: dict[str, Any], own: Via | None) -> Request:
        return Request.of(known | {"via": own} if own else known, tables)

    return Order(given, request, threads=cores(), **more)


def transform_file(
    path: str | os.PathLike[str] | IO[bytes],
    out: str | os.PathLike[str] | IO[bytes],
    source: object = None,
    target: object = None,
    *,
    pass_points: Any = None,
    report: str | os.PathLike[str] | None = None,
    tables: str | os.PathLike[str] | None = None,
    **given: Any,
) -> dict[str, Any]:
    """Transform a point list or a data set, whose format is told by its content. Nothing is written if it fails.

    `source` may be left out where the file declares its system. `pass_points` is a file, or a pair of lists.
    `report` names the protocol to write. The other options are those of `passpunkt transform`, with underscores.
    Returns what `--json` prints; the checksums and checks are in it only with a `report`.
    """
    if unknown := sorted(given.keys() - {option.name for option in options.JOB}):
        raise TypeError(f"transform_file() got unexpected keyword arguments: {named(unknown)}")
    lists = [pass_points] if isinstance(pass_points, str | os.PathLike) else list(pass_points or ())
    order = local_order(given | {"source": source, "target": target}, tables, pass_points=lists, protocol=bool(report))
    file, result = (Path(one) if isinstance(one, str | os.PathLike) else one for one in (path, out))
    return run_on_files(order, file, result, Path(report) if report else None).facts()
