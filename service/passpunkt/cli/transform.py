"""`passpunkt transform`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.core.errors import UsageError
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import counted, translate
from passpunkt.options import Options

_DASH = Path("-")


@click.command()
@click.argument(
    "files", nargs=-1, type=click.Path(exists=True, allow_dash=True, path_type=Path), metavar="[FILE... | FOLDER]"
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="Write here, and not to standard output. It may be the input. For several files it is a folder.",
)
@common.declared(*Options.declared())
@click.option(
    "--pass-points",
    type=common.EXISTING,
    multiple=True,
    metavar="FILE",
    help="Make the transformation from this file, in place of --via. Give it twice for an old list and a new one.",
)
@click.option("--report", type=common.NEW_FILE, metavar="FILE.html", help="Write the protocol.")
@click.option("--json", "as_json", is_flag=True, help="Print the protocol as JSON. Needs -o.")
@common.tables_option
def transform(
    files: tuple[Path, ...],
    output: Path | None,
    pass_points: tuple[Path, ...],
    report: Path | None,
    as_json: bool,
    tables: str | None,
    **given: Any,
) -> None:
    """Transform a point list or a data set, from FILE or standard input; or many, with one protocol.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, Shapefile or DXF, and comes back in the same form.
    --from may be left out where the file declares its system. --via may also be a file.
    """
    from passpunkt.runs import run_on_files
    from passpunkt.vias.catalogue import catalogue_of

    LANGUAGE.set(given["lang"] or "en")
    output, file = None if output == _DASH else output, files[0] if files else _DASH
    many = len(files) > 1 or file.is_dir() or bool(output and output.is_dir())
    if many and (output is None or _DASH in (file, *files) or output.is_file()):
        raise UsageError("several files need names, and a folder for their results: give it with -o", code="bad-option")
    if as_json and not output:
        raise UsageError("--json takes standard output, so give the result a name with -o", code="bad-option")
    catalogue = catalogue_of(tables)
    options = replace(Options.of(given, catalogue), pass_points=pass_points)
    if file == _DASH and sys.stdin.isatty():
        common.note(["reading points from the terminal; end them with Ctrl-D"])
    with common.progress_line() as show:

        def progress(points: int, share: float | None) -> None:
            bar = f"[{'#' * round(20 * share):<20}] {share:.0%}, " if share else ""
            show(bar + translate(counted(points, "point")))

        if many and output:
            from passpunkt.batches import run_on_many

            outcome = run_on_many(files, output, options, catalogue, report, as_json, progress)
        else:
            source, sink = sys.stdin.buffer if file == _DASH else file, output or sys.stdout.buffer
            outcome = run_on_files(source, sink, options, catalogue, report, as_json, progress)
    common.note([*outcome.notes, outcome.closing_line])
    if as_json:
        common.print_json(outcome.to_dict())
