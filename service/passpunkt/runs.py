"""Run a job for the command, the service or Python: with pass points and a protocol, and on files that appear whole.

What only some jobs need is imported when they do: a zone change of a short list takes less time than those imports.
"""

import glob
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyproj

from passpunkt.core.atomic import Drafts, publish_together
from passpunkt.core.errors import RouteError, UsageError
from passpunkt.core.files import (
    BLOCK_SIZE,
    FilePath,
    Fingerprint,
    Limits,
    Sink,
    Source,
    copy_all,
    fingerprint,
    path_beside,
    refuse_misleading_extension,
)
from passpunkt.core.language import use_language
from passpunkt.core.threads import count_cores
from passpunkt.formats.detection import detect_format, rewrite
from passpunkt.formats.format import Format
from passpunkt.job import Job, Outcome
from passpunkt.job.check import check_result
from passpunkt.job.job import RouteFactory
from passpunkt.options import Options
from passpunkt.options.declaration import refuse_unknown
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache, RouteSource
from passpunkt.vias.catalogue import Catalogue, catalogue_of

_SHAPEFILE_SIDE_SUFFIXES = (".shx", ".dbf", ".cpg", ".prj")
_METADATA_SUFFIXES = (".xml", ".qml", ".qmd", ".qlr", ".qgs", ".txt", ".json", ".yml", ".yaml", ".md", ".meta", ".wld")
"""Of files that may describe a data set of the same name."""
_MAX_METADATA_BYTES = 16 * BLOCK_SIZE
_MAX_SPOOLED_BYTES = 4 * BLOCK_SIZE
"""A result for a pipe waits in memory up to this size, and beyond it on disk."""

Progress = Callable[[int, float | None], None]
"""Is called with the count of positions so far, and with the share of the work that is done if that is known."""


def transform_file(
    path: FilePath | IO[bytes],
    out: FilePath | IO[bytes],
    source: int | FilePath | pyproj.CRS | None = None,
    target: int | FilePath | pyproj.CRS | None = None,
    *,
    pass_points: FilePath | Sequence[FilePath] | None = None,
    report: FilePath | None = None,
    tables: FilePath | None = None,
    **given: object,
) -> dict[str, Any]:
    r"""Transform a point list or a data set, and write it in the format in which it came.

    The format is detected by the file's content. Nothing is written if the job fails. This is what the command
    `passpunkt transform` does with one file.

    Parameters
    ----------
    path : str, os.PathLike or binary file
        The file to read: a point list, an Excel workbook, GSI, GeoJSON, GML, DXF, a GeoPackage or a shapefile. It may
        be packed by gzip or ZIP. A shapefile must be named by its .shp, or come in a ZIP archive.
    out : str, os.PathLike or binary file
        Where to write the result. It may be the same path. A shapefile that is written to a binary file becomes a ZIP
        archive.
    source : int, str, os.PathLike or pyproj.CRS, optional
        The file's coordinate system: an EPSG code, a .prj or .wkt file, or anything else that pyproj takes. It may be
        left out where the file declares its system, or where `via` or `pass_points` settles it.
    target : int, str, os.PathLike or pyproj.CRS, optional
        The result's coordinate system, in the same forms. It may be left out where `via` or `pass_points` settles it.
    pass_points : str, os.PathLike or a pair of them, optional
        Points that are known in both systems, to which a transformation is fitted for this job. It is one file with
        both sets of coordinates, or the list in the source system and the list in the target system.
    report : str or os.PathLike, optional
        The protocol to write, as an HTML file.
    tables : str or os.PathLike, optional
        A folder of tables that `via` may name, in addition to those that are shipped.
    **given
        The other options of `passpunkt transform`, with underscores for hyphens, such as ``via="EPSG:1776"``,
        ``on_error="flag"`` or ``lang="de"``.

    Returns
    -------
    dict
        What the command prints with `--json`. Among its keys are `format`, `source`, `target`, the `steps` that ran,
        the counts of `points` and of those `refused`, and the `notes` as sentences, which `remarks` repeats with their
        codes and levels. `summary` has the method, the grids and tables with their checksums, and the accuracies. The
        checksums of the input and the output, and the checks of polygons, are in it only if a `report` is written.

    Raises
    ------
    UsageError
        If the job is asked for wrongly: an unknown system, a change of datum without `via`, or options that clash.
    PointError
        If points are refused, as those outside the source's area of use are, unless ``on_error="flag"`` is given. It
        is a kind of `DataError`.
    DataError
        If the input is damaged, is in a format that is not read, or declares another system than `source`.
    OSError
        If a file cannot be read or written.
    TypeError
        If a keyword argument is no option.

    Examples
    --------
    Move a list from zone 3 of the German Gauss-Krüger system to zone 4:

    >>> import io
    >>> import passpunkt
    >>> points = io.BytesIO(b"id,east,north\nA,3588014.385,5569241.722\n")
    >>> result = io.BytesIO()
    >>> outcome = passpunkt.transform_file(points, result, "EPSG:31467", "EPSG:31468")
    >>> print(result.getvalue().decode(), end="")
    id,east,north
    A,4374092.7259,5570004.6609
    >>> outcome["points"], outcome["refused"], outcome["target"]
    (1, 0, 'EPSG:31468')
    """
    refuse_unknown("transform_file", given, Options.declared())
    if isinstance(pass_points, str | os.PathLike):
        pass_points = [pass_points]
    catalogue = catalogue_of(tables)
    options = Options.of(given | {"source": source, "target": target}, catalogue)
    options = replace(options, pass_points=list(pass_points or ()))
    report_path = Path(report) if report else None
    with use_language(options.lang):
        return run_on_files(_as_path_or_file(path), _as_path_or_file(out), options, catalogue, report_path).to_dict()


def _as_path_or_file(file: FilePath | IO[bytes]) -> Path | IO[bytes]:
    return Path(file) if isinstance(file, str | os.PathLike) else file


def run_on_files(
    file: Path | IO[bytes],
    out: Path | IO[bytes],
    options: Options,
    catalogue: Catalogue,
    report: Path | None = None,
    protocol: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Run a job for the command or for Python. The result and the report appear together, or not at all.

    With `protocol`, the outcome has the protocol's checks and checksums even if no `report` is written.
    """
    if report:
        _refuse_report_name(report, file, out)
    # The input is closed before it may be replaced, as Windows requires.
    with publish_together() as drafts, open_sink(out, drafts) as sink, ExitStack() as reading:
        report_file = drafts.open(report) if report else None
        source = Source.at(file, reading) if isinstance(file, Path) else Source(file, reading)
        outcome = run(
            source,
            sink,
            options,
            partial(Route, catalogue=catalogue),
            catalogue,
            protocol=protocol or bool(report),
            threads=count_cores(),
            progress=progress,
        )
        if report_file:
            report_file.write(render_protocol(outcome))
            report_file.flush()
    return outcome


def _refuse_report_name(report: Path, *job_files: Path | IO[bytes]) -> None:
    """Refuse a report that would overwrite one of the job's files, or whose name promises another format than HTML."""
    if any(isinstance(file, Path) and file.resolve() == report.resolve() for file in job_files):
        raise UsageError("the report needs a name of its own", code="bad-name")
    refuse_misleading_extension(report.name, ".html")


@contextmanager
def open_sink(out: Path | IO[bytes], drafts: Drafts) -> Iterator[Sink]:
    """Open a sink whose content reaches `out` only after success: with the drafts if it is a file, or else at exit."""
    if isinstance(out, Path) and (out.is_file() or not out.exists()):

        def open_side_file(suffix: str) -> IO[bytes]:
            return drafts.open(path_beside(out, suffix) or out.with_suffix(suffix))

        sink = Sink(drafts.open(out), out.name, open_side_file, path=out)
        yield sink
        drafts.stale_paths += _stale_paths(sink)
        return
    # A pipe cannot take back what it has been given, so the result waits until it is complete.
    with tempfile.SpooledTemporaryFile(_MAX_SPOOLED_BYTES) as spool, ExitStack() as files:
        yield Sink(spool)
        spool.seek(0)
        pipe = files.enter_context(out.open("wb")) if isinstance(out, Path) else out
        copy_all(spool, pipe)
        pipe.flush()


def _stale_paths(sink: Sink) -> list[Path]:
    """Return the existing files that must not stay beside the result."""
    neighbours = [sink.existing_beside(suffix) for suffix in sink.stale_suffixes]
    return [path for path in neighbours if path]


def run(
    source: Source,
    sink: Sink,
    options: Options,
    plan: RouteSource,
    catalogue: Catalogue,
    *,
    protocol: bool = False,
    limits: Limits | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    file_format: Format | None = None,
    outcome: Outcome | None = None,
) -> Outcome:
    """Transform a source into a sink, check the result, and return what was done.

    After an error the caller must discard the sink. `protocol` adds the audit and the checksums, and keeps the job on
    one thread. `file_format` is for an interface that takes one format only. `outcome` is for one file of many, which
    shares its table and its audit with the others.
    """
    outcome = outcome or Outcome(options)
    limits = limits or Limits()
    if protocol:
        from passpunkt.checks.audit import Audit

        outcome.audit = outcome.audit or Audit()
        outcome.inputs = _fingerprint_inputs(source)
        threads = 1
    written_files = {sink.name or "the result": sink.file}
    job = Job(
        source,
        _recording_side_files(sink, written_files),
        options,
        make_route_factory(RouteCache(plan), outcome, limits),
        outcome,
        limits,
        threads,
        (lambda points: progress(points, source.fraction_read)) if progress else None,
    )
    # Batch by batch, the format finds positions, the job moves them, and the format writes them back.
    file_format = file_format or detect_format(source).load()
    with offers_ranked_for(source, options, limits, catalogue):
        rewrite(job, file_format)
    if not file_format.is_point_list:
        _scan_metadata_beside_result(job, written_files)
    check_result(job, marks_points=file_format.marks_points)
    outcome.conclude()
    if protocol:
        outcome.outputs = [fingerprint(name, file) for name, file in written_files.items()]
    return outcome


@contextmanager
def offers_ranked_for(file: Source, options: Options, limits: Limits, catalogue: Catalogue) -> Iterator[None]:
    """Rank the routes in a refusal from this block for where the file's data lies."""
    try:
        yield
    except RouteError as error:
        from passpunkt.formats.outline import locate_refused_data
        from passpunkt.routing.refusals import rank_offers

        raise rank_offers(error, partial(locate_refused_data, file, options, limits), catalogue) from None


def _recording_side_files(sink: Sink, written_files: dict[str, IO[bytes]]) -> Sink:
    """Return a sink like this one, which enters each side file that is opened in `written_files`, by its name."""
    open_side_file = sink.open_beside
    if open_side_file is None:
        return sink
    stem = Path(sink.name).stem
    return replace(sink, open_beside=lambda suffix: written_files.setdefault(stem + suffix, open_side_file(suffix)))


def make_route_factory(plan: RouteSource, outcome: Outcome, limits: Limits) -> RouteFactory:
    """Return a planner whose routes lead through the job's pass points, if it has any.

    Their table is made when the first route is asked for, since the system that the file declares is theirs too. It is
    kept in the outcome.
    """
    if not outcome.options.pass_points:
        outcome.options.refuse_if_stray()
        return plan
    from passpunkt.offline.fitting import REQUEST_TABLE_NAME, make_request_table, open_uploaded_table

    uploaded_table = open_uploaded_table(outcome.options)

    def plan_through_pass_points(options: Options) -> Route:
        if not options.pass_points:
            # This layer lies on the target's datum already.
            return plan(options)
        if uploaded_table:
            return plan(replace(options, via=uploaded_table))
        if outcome.table is None:
            outcome.table, notes = make_request_table(options, limits.pass_points)
            outcome.note(*(note.at("pass points") for note in notes))
        return plan(replace(options, via=outcome.table.table(REQUEST_TABLE_NAME)))

    return plan_through_pass_points


def _fingerprint_inputs(source: Source) -> list[Fingerprint]:
    """Return the checksums of the source and of a shapefile's side files, and rewind the source."""
    file = source.file()
    fingerprints = [fingerprint(source.name or "the input", file)]
    file.seek(0)
    if (source.name or "").lower().endswith(".shp"):
        for suffix in _SHAPEFILE_SIDE_SUFFIXES:
            if path := source.beside(suffix):
                with path.open("rb") as side_file:
                    fingerprints.append(fingerprint(path.name, side_file))
    return fingerprints


def _scan_metadata_beside_result(job: Job, written_names: Iterable[str]) -> None:
    """Search the files of the result's name that stay beside it for leftovers. They may describe the old positions."""
    out = job.sink.path
    if out is None:
        return
    namesakes = set(out.parent.glob(f"{glob.escape(out.stem)}.*"))
    job_files = {job.source.path, *_stale_paths(job.sink), *(out.with_name(name) for name in written_names)}
    for path in sorted(namesakes - job_files):
        if path.suffix.lower() in _METADATA_SUFFIXES and path.is_file() and path.stat().st_size < _MAX_METADATA_BYTES:
            job.scan_file_for_leftovers(path, path.name)


def render_protocol(outcome: Outcome) -> bytes:
    """Return the protocol of a job that ran with an audit, as an HTML page."""
    from passpunkt.reports.page import as_html
    from passpunkt.reports.transformation import job_report

    return as_html(job_report(outcome), outcome.options)
