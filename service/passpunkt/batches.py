"""Many files as one job: one start, one protocol, and all results together or none."""

import copy
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from passpunkt.core.atomic import Drafts, together
from passpunkt.core.errors import DataError, PasspunktError, UsageError
from passpunkt.core.files import Source, is_side_file, refuse_false_name
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.core.threads import count_cores
from passpunkt.formats.detection import can_flag, detect_format
from passpunkt.job import Outcome
from passpunkt.options import Options
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache, RouteSource
from passpunkt.runs import Progress, protocol_of, run, sink_for
from passpunkt.vias.catalogue import Catalogue


def _listed(given: Sequence[Path], out: Path, own: set[Path]) -> tuple[dict[Path, Path], list[str]]:
    """Each file by its result's name within the folder; and what was passed over. `own` serves the job otherwise."""
    found, passed = dict[Path, Path](), list[str]()
    for one in given:
        inner = sorted(path for path in one.rglob("*") if path.is_file()) if one.is_dir() else [one]
        for path in inner:
            name = path.relative_to(one) if one.is_dir() else Path(path.name)
            earlier = out.resolve() != one.resolve() and one.is_dir() and out.resolve() in path.resolve().parents
            if earlier or path.resolve() in own or any(part.startswith(".") for part in name.parts):
                continue
            if is_side_file(path.name):
                passed += [] if path.with_suffix(".shp").is_file() else [str(name)]
            elif found.setdefault(name, path) != path:
                raise UsageError("two files would both become {name}", code="bad-name", name=quoted(name))
    if not found:
        raise DataError(
            "there is no file to transform, but {passed}", code="no-positions", passed=quoted_list(passed) or "nothing"
        )
    return found, passed


def _made(folder: Path, undo: ExitStack) -> None:
    if not folder.is_dir():
        _made(folder.parent, undo)
        folder.mkdir()
        undo.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _one(path: Path, name: Path, out: Path, drafts: Drafts, whole: Outcome, plan: RouteSource) -> Outcome:
    with drafts.part() as own, sink_for(out / name, own) as sink, ExitStack() as reading:
        source = Source.at(path, reading, name.as_posix())
        options = whole.options
        if options.flag and not can_flag(detect_format(source).load()):
            options = replace(
                options,
                on_error="fail",
                stated={key: value for key, value in options.stated.items() if key != "on_error"},
            )
        started = Outcome(options, table=whole.table, audit=whole.audit)
        return run(source, sink, options, plan, protocol=bool(whole.audit), threads=count_cores(), outcome=started)


def run_on_many(
    given: Sequence[Path],
    out: Path,
    options: Options,
    catalogue: Catalogue,
    report: Path | None = None,
    protocol: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Under `on_error=flag` a file that fails is listed, and gets no result."""
    from passpunkt.checks.audit import Audit

    refuse_false_name(report.name if report else "", ".html")
    files, passed = _listed(given, out, {Path(str(one)).resolve() for one in (report, *options.pass_points) if one})
    whole, notes = Outcome(options, audit=Audit() if protocol or report else None), dict[Note, list[str]]()
    if not options.pass_points:
        options.refuse_if_stray()
    plan = RouteCache(partial(Route, catalogue=catalogue))
    with ExitStack() as folders, together() as drafts:
        for done, (name, path) in enumerate(files.items(), 1):
            _made((out / name).parent, folders)
            before = copy.deepcopy(whole.audit) if options.flag else None
            try:
                own = _one(path, name, out, drafts, whole, plan)
            except PasspunktError as error:
                if not (options.flag and isinstance(error, DataError)):
                    raise error.at(quoted(name)) from None
                whole.audit, whole.failed[name.as_posix()] = before, error.note
            else:
                whole.table = own.table
                whole.take_in(own, name.as_posix())
                for note in own.notes:
                    notes.setdefault(note, []).append(name.as_posix())
            if progress:
                progress(whole.points, done / len(files))
        failures = [
            Note("{name} failed, and has no result: {cause}", code="file-failed", name=quoted(name), cause=cause)
            for name, cause in whole.failed.items()
        ]
        if len(failures) == len(files):
            raise DataError(failures[0])
        whole.notes += failures
        whole.note(
            *(note if len(names) == len(files) else note.at(quoted_list(names)) for note, names in notes.items())
        )
        whole.note(
            *(
                [
                    Note(
                        "passed over, as they are no lists or data sets: {passed}",
                        code="members-left",
                        passed=quoted_list(passed),
                    )
                ]
                if passed
                else []
            )
        )
        whole.count_like_notes()
        whole.place = whole.extent.place()
        if report:
            drafts.open(report).write(protocol_of(whole))
    return whole
