"""Many files as one job: one start, one protocol, and all results together or none."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from passpunkt.core.atomic import Drafts, publish_together
from passpunkt.core.errors import DataError, PasspunktError, UsageError, refuse_warnings
from passpunkt.core.files import Source, is_side_file, refuse_misleading_extension
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.core.threads import count_cores
from passpunkt.formats.detection import can_flag, detect_format
from passpunkt.formats.format import failed_file_note
from passpunkt.job import Outcome
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache
from passpunkt.runs import Progress, open_sink, render_protocol, run
from passpunkt.vias.catalogue import Catalogue


class _Inputs(NamedTuple):
    """The files that a user's paths stand for."""

    files: dict[Path, Path]
    """Each file to transform, by the name of its result within the output folder."""
    passed_over: list[str]
    """The names of files that are no lists or data sets, and belong to no shapefile."""


def run_on_many(
    paths: Sequence[Path],
    out: Path,
    options: Options,
    catalogue: Catalogue,
    report: Path | None = None,
    protocol: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Transform files, and the files in folders, into the folder `out`. Return one outcome for all of them.

    If one file fails, nothing is written. Under `on_error=flag` or `drop` it is listed instead, and gets no result.
    `report`, `protocol` and `progress` are those of `runs.run_on_files`.
    """
    if report:
        refuse_misleading_extension(report.name, ".html")
    own_files = {Path(str(file)).resolve() for file in (report, *options.pass_points) if file}
    inputs = _find_inputs(paths, out, own_files)
    if not options.pass_points:
        options.refuse_if_stray()
    batch = _Batch(options, catalogue, with_protocol=protocol or bool(report))
    with ExitStack() as new_folders, publish_together() as drafts:
        for done_count, (name, path) in enumerate(inputs.files.items(), 1):
            _make_folder((out / name).parent, new_folders)
            batch.add_file(path, name, out, drafts)
            if progress:
                progress(batch.outcome.points, done_count / len(inputs.files))
        batch.finish(inputs)
        if report:
            drafts.open(report).write(render_protocol(batch.outcome))
    return batch.outcome


class _Batch:
    """Runs a job for each file, with the same routes, pass points and audit, and adds up their outcomes."""

    def __init__(self, options: Options, catalogue: Catalogue, *, with_protocol: bool) -> None:
        from passpunkt.checks.audit import Audit

        self.outcome = Outcome(options, audit=Audit() if with_protocol else None)
        self._catalogue = catalogue
        self._routes = RouteCache(partial(Route, catalogue=catalogue))
        self._files_by_note: dict[Note, list[str]] = {}

    def add_file(self, path: Path, name: Path, out: Path, drafts: Drafts) -> None:
        """Transform one file to `out / name`. Unless `on_error` is `fail`, a file with bad data is only listed."""
        outcome = self.outcome
        may_fail = outcome.options.flags_bad_points or outcome.options.drops_bad_points
        # A file that fails must leave no trace in the protocol.
        audit_before = outcome.audit.copy() if may_fail and outcome.audit else None
        try:
            file_outcome = self._run_file(path, name, out, drafts)
        except PasspunktError as error:
            if not (may_fail and isinstance(error, DataError)):
                raise error.at(quoted(name)) from None
            outcome.audit = audit_before
            outcome.failed[name.as_posix()] = error.note
            return
        outcome.table = file_outcome.table
        outcome.add_file(file_outcome, name.as_posix())
        for note in file_outcome.notes:
            self._files_by_note.setdefault(note, []).append(name.as_posix())

    def _run_file(self, path: Path, name: Path, out: Path, drafts: Drafts) -> Outcome:
        """Run the job for one file. If it fails, its own drafts are discarded, and those of the other files stay."""
        with drafts.part() as file_drafts, open_sink(out / name, file_drafts) as sink, ExitStack() as reading:
            source = Source.at(path, reading, name.as_posix())
            options = self.outcome.options
            if options.flags_bad_points and not can_flag(detect_format(source).load()):
                options = _without_flagging(options)
            audit = self.outcome.audit
            outcome = Outcome(options, table=self.outcome.table, audit=audit)
            return run(
                source,
                sink,
                options,
                self._routes,
                self._catalogue,
                protocol=bool(audit),
                threads=count_cores(),
                outcome=outcome,
            )

    def finish(self, inputs: _Inputs) -> None:
        """Gather the notes of all files and find where the data lies. Refuse a batch in which every file failed."""
        outcome = self.outcome
        failures = [failed_file_note(name, cause) for name, cause in outcome.failed.items()]
        if len(failures) == len(inputs.files):
            raise DataError(failures[0])
        # Each failure is listed, however many there are. `Outcome.note` would keep only the first few.
        outcome.notes += failures
        for note, names in self._files_by_note.items():
            applies_to_all = len(names) == len(inputs.files)
            outcome.note(note if applies_to_all else note.at(quoted_list(names)))
        if inputs.passed_over:
            outcome.note(
                Note(
                    "passed over, as they are no lists or data sets: {passed}",
                    code="members-left",
                    passed=quoted_list(inputs.passed_over),
                )
            )
        outcome.summarise_similar_notes()
        outcome.place = outcome.extent.find_place()
        if outcome.options.strict:
            refuse_warnings(outcome.notes)


def _without_flagging(options: Options) -> Options:
    """Return the options as if `on_error` had not been given, for a format that can only fail as a whole."""
    stated = {name: value for name, value in options.stated.items() if name != "on_error"}
    return replace(options, on_error="fail", stated=stated)


def _find_inputs(paths: Sequence[Path], out: Path, own_files: set[Path]) -> _Inputs:
    """Return the files to transform. Hidden files are left out, and so are `own_files`: the report and pass points."""
    inputs = _Inputs(files={}, passed_over=[])
    for given in paths:
        for name, path in _list_files(given, out):
            is_hidden = any(part.startswith(".") for part in name.parts)
            if is_hidden or path.resolve() in own_files:
                continue
            if is_side_file(path.name):
                if not path.with_suffix(".shp").is_file():
                    inputs.passed_over.append(str(name))
            elif inputs.files.setdefault(name, path) != path:
                raise UsageError("two files would both become {name}", code="bad-name", name=quoted(name))
    if not inputs.files:
        raise DataError(
            "there is no file to transform, but {passed}",
            code="no-positions",
            passed=quoted_list(inputs.passed_over) or "nothing",
        )
    return inputs


def _list_files(given: Path, out: Path) -> Iterator[tuple[Path, Path]]:
    """Yield the result's name and the path of a file, or of each file anywhere in a folder.

    If the output folder lies within that folder, its files are earlier results, and are left out.
    """
    if not given.is_dir():
        yield Path(given.name), given
        return
    is_in_place = out.resolve() == given.resolve()
    for path in sorted(path for path in given.rglob("*") if path.is_file()):
        if is_in_place or out.resolve() not in path.resolve().parents:
            yield path.relative_to(given), path


def _make_folder(folder: Path, cleanup: ExitStack) -> None:
    """Create a folder and its parents where they are missing. `cleanup` removes each again if it has stayed empty."""
    if not folder.is_dir():
        _make_folder(folder.parent, cleanup)
        folder.mkdir()
        cleanup.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
