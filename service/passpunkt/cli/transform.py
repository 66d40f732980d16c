"""`passpunkt transform`."""

import sys
from pathlib import Path
from typing import Any

import click

from passpunkt import options
from passpunkt.cli import common
from passpunkt.errors import UsageError, counted

_DASH = Path("-")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path), default="-")
@click.option(
    "-o", "--output", type=common.NEW_FILE, help="Write here, and not to standard output. It may be the input file."
)
@common.declared(*options.TRANSFORMER, *options.FILE, options.SHEET)
@click.option(
    "--pass-points",
    type=common.EXISTING,
    multiple=True,
    metavar="FILE",
    help="Make the transformation from this file, in place of --via. Give it twice for an old list and a new one.",
)
@common.declared(*options.OWN_TABLE, *options.PASS_COLUMNS)
@click.option("--report", type=common.NEW_FILE, metavar="FILE.html", help="Write the protocol.")
@click.option("--json", "as_json", is_flag=True, help="Print the protocol as JSON. Needs -o.")
@common.tables_option
def transform(
    file: Path,
    output: Path | None,
    pass_points: tuple[Path, ...],
    report: Path | None,
    as_json: bool,
    tables: str | None,
    **given: Any,
) -> None:
    """Transform a point list or a data set, from FILE or standard input.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, Shapefile or DXF, and comes back in the same form.
    --from may be left out where the file declares its system. --via may also be a file.
    """
    from passpunkt import jobs

    output = None if output == _DASH else output
    if as_json and not output:
        raise UsageError("--json takes standard output, so give the result a name with -o")
    if file == _DASH and sys.stdin.isatty():
        jobs.local_order(given, tables).request(given, None)
        common.note(["reading points from the terminal; end them with Ctrl-D"])
    with common.progress_line() as show:

        def progress(points: int, share: float | None) -> None:
            show(counted(points, "point") + (f", {share:.0%}" if share else ""))

        more = {"pass_points": pass_points, "protocol": bool(report or as_json)}
        order = jobs.local_order(given, tables, progress=progress, **more)
        done = jobs.run_on_files(
            order, sys.stdin.buffer if file == _DASH else file, output or sys.stdout.buffer, report
        )
    summary = done.summary
    flagged = f", {summary.refused:,} of them refused," if summary.refused else ""
    common.note([*summary.notes, f"{counted(summary.points, 'point')}{flagged} by {summary.by or 'no step'}"])
    if as_json:
        common.print_json(done.facts())
