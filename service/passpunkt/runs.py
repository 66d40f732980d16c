"""Run a job for any door: with its own pass points and its protocol if wanted, and on files that appear whole.

What only some jobs need is imported when they do: a zone change of a short list takes less time than those imports.
"""

import glob
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from passpunkt.core.atomic import Drafts, together
from passpunkt.core.errors import UsageError
from passpunkt.core.files import (
    BLOCK,
    FilePath,
    Fingerprint,
    Limits,
    Sink,
    Source,
    copy_all,
    fingerprint,
    path_beside,
    refuse_false_name,
)
from passpunkt.core.language import use_language
from passpunkt.core.threads import count_cores
from passpunkt.formats.detection import detect_format, rewrite
from passpunkt.formats.format import Format
from passpunkt.job import Job, Outcome
from passpunkt.job.check import check
from passpunkt.job.job import Plan
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache, RouteSource
from passpunkt.vias.catalogue import Catalogue, catalogue_of

_SIDE_FILES = (".shx", ".dbf", ".cpg", ".prj")
_DESCRIBING = (".xml", ".qml", ".qmd", ".qlr", ".qgs", ".txt", ".json", ".yml", ".yaml", ".md", ".meta", ".wld")


Progress = Callable[[int, float | None], None]
"""Told the count of positions, and the share of the file where that is known."""


def with_pass_points(plan: RouteSource, outcome: Outcome, limits: Limits) -> Plan:
    """The pass points wait for the file, whose declared system is theirs too."""
    if not outcome.options.pass_points:
        outcome.options.refuse_if_stray()
        return plan
    from passpunkt.offline.fitting import OWN_NAME, own_table, saved_table

    if saved := saved_table(outcome.options):
        return lambda options: plan(replace(options, via=saved) if options.pass_points else options)

    def plan_through_them(options: Options) -> Route:
        if options.pass_points and outcome.table is None:
            outcome.table, notes = own_table(options, limits.pass_points)
            outcome.note(*(note.at("pass points") for note in notes))
        return plan(
            replace(options, via=outcome.table.table(OWN_NAME)) if outcome.table and options.pass_points else options
        )

    return plan_through_them


def _fingerprints(source: Source) -> list[Fingerprint]:
    found = [fingerprint(source.name or "the input", source.file())]
    for path in filter(None, map(source.beside, _SIDE_FILES)) if (source.name or "").lower().endswith(".shp") else ():
        with path.open("rb") as file:
            found.append(fingerprint(path.name, file))
    source.file()
    return found


def _keep_neighbours(job: Job, written: Iterable[str]) -> None:
    """Files of the result's name that stay beside it, such as its metadata, may describe the old positions."""
    if (out := job.sink.path) is None:
        return
    gone = {*map(job.sink.neighbour, job.sink.stale), *(out.with_name(name) for name in written), job.source.path}
    for path in sorted(set(out.parent.glob(f"{glob.escape(out.stem)}.*")) - gone):
        if path.suffix.lower() in _DESCRIBING and path.is_file() and path.stat().st_size < 16 * BLOCK:
            job.scan_file_for_leftovers(path, path.name)


def run(
    source: Source,
    sink: Sink,
    options: Options,
    plan: RouteSource,
    *,
    protocol: bool = False,
    limits: Limits | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    file_format: Format | None = None,
    outcome: Outcome | None = None,
) -> Outcome:
    """`file_format` is for an interface that takes one format only. After an error the caller must discard the sink."""
    outcome, written, limits = outcome or Outcome(options), {sink.name or "the result": sink.file}, limits or Limits()
    if protocol:
        from passpunkt.checks.audit import Audit

        outcome.audit, outcome.inputs, threads = outcome.audit or Audit(), _fingerprints(source), 1
    if beside := sink.beside:
        sink = replace(sink, beside=lambda suffix: written.setdefault(Path(sink.name).stem + suffix, beside(suffix)))
    told = (lambda points: progress(points, source.share_read)) if progress else None
    job = Job(
        source, sink, options, with_pass_points(RouteCache(plan), outcome, limits), outcome, limits, threads, told
    )
    # Read and move: batch by batch, the format finds positions, the job moves them, and the format writes them back.
    file_format = file_format or detect_format(source).load()
    rewrite(job, file_format)
    if not file_format.is_point_list:
        _keep_neighbours(job, written)
    check(job, marks_points=file_format.marks_points)
    if protocol:
        outcome.outputs = [fingerprint(name, file) for name, file in written.items()]
    return outcome


def protocol_of(outcome: Outcome) -> bytes:
    from passpunkt.reports.page import as_html
    from passpunkt.reports.transformation import job_report

    return as_html(job_report(outcome), outcome.options)


@contextmanager
def sink_for(out: Path | IO[bytes], drafts: Drafts) -> Iterator[Sink]:
    if isinstance(out, Path) and (out.is_file() or not out.exists()):

        def beside(suffix: str) -> IO[bytes]:
            return drafts.open(path_beside(out, suffix) or out.with_suffix(suffix))

        yield (sink := Sink(drafts.open(out), out.name, beside, path=out))
        drafts.stale += filter(None, map(sink.neighbour, sink.stale))
        return
    # A pipe cannot take back what it has been given, so the result waits until it is complete.
    with tempfile.SpooledTemporaryFile(4 * BLOCK) as spool, ExitStack() as files:
        yield Sink(spool)
        spool.seek(0)
        pipe = files.enter_context(out.open("wb")) if isinstance(out, Path) else out
        copy_all(spool, pipe)
        pipe.flush()


def run_on_files(
    file: Path | IO[bytes],
    out: Path | IO[bytes],
    options: Options,
    catalogue: Catalogue,
    report: Path | None = None,
    protocol: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """For the command and for Python."""
    if report and any(isinstance(one, Path) and one.resolve() == report.resolve() for one in (file, out)):
        raise UsageError("the report needs a name of its own", code="bad-name")
    refuse_false_name(report.name if report else "", ".html")
    # The input is closed before it may be replaced, as Windows requires.
    with together() as drafts, sink_for(out, drafts) as sink, ExitStack() as reading:
        page = drafts.open(report) if report else None
        source = Source.at(file, reading) if isinstance(file, Path) else Source(file, reading)
        plan, protocol = partial(Route, catalogue=catalogue), protocol or bool(report)
        outcome = run(source, sink, options, plan, protocol=protocol, threads=count_cores(), progress=progress)
        if page:
            page.write(protocol_of(outcome))
            page.flush()
    return outcome


def transform_file(
    path: FilePath | IO[bytes],
    out: FilePath | IO[bytes],
    source: object = None,
    target: object = None,
    *,
    pass_points: Any = None,
    report: FilePath | None = None,
    tables: FilePath | None = None,
    **given: Any,
) -> dict[str, Any]:
    """Transform a point list or a data set, whose format is told by its content. Nothing is written if it fails.

    `source` may be left out where the file declares its system. `pass_points` is a file, or a pair of lists.
    `report` names the protocol to write. The other options are those of `passpunkt transform`, with underscores.
    Returns what `--json` prints; the checksums and checks are in it only with a `report`.
    """
    refuse_unknown("transform_file", given, Options.declared())
    lists = [pass_points] if isinstance(pass_points, str | os.PathLike) else list(pass_points or ())
    catalogue = catalogue_of(tables)
    options = replace(Options.of(given | {"source": source, "target": target}, catalogue), pass_points=lists)
    file, result = (Path(one) if isinstance(one, str | os.PathLike) else one for one in (path, out))
    with use_language(options.lang):
        return run_on_files(file, result, options, catalogue, Path(report) if report else None).to_dict()
