"""`passpunkt transform`: the transformation of one file, or of many."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from passpunkt.cli.output import print_json, print_notes, progress_line
from passpunkt.cli.parameter_types import EXISTING_PATH, OUTPUT_FILE
from passpunkt.cli.shared_options import declared_options, tables_option
from passpunkt.core.errors import UsageError
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import counted, translate
from passpunkt.options import Options

_STANDARD_STREAM = Path("-")
"""Stands for standard input among the files, and for standard output after `-o`."""
_PROGRESS_BAR_WIDTH = 20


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
@declared_options(*Options.declared())
@click.option(
    "--pass-points",
    type=EXISTING_PATH,
    multiple=True,
    metavar="FILE",
    help="Make the transformation from this file, in place of --via. Give it twice for an old list and a new one.",
)
@click.option("--report", type=OUTPUT_FILE, metavar="FILE.html", help="Write the protocol.")
@click.option("--json", "as_json", is_flag=True, help="Print the protocol as JSON. Needs -o.")
@tables_option
def transform(
    files: tuple[Path, ...],
    output: Path | None,
    pass_points: tuple[Path, ...],
    report: Path | None,
    as_json: bool,
    tables: str | None,
    **option_values: Any,
) -> None:
    """Transform a point list or a data set, from FILE or standard input; or many, with one protocol.

    It may be text, xlsx, GSI, GeoJSON, GML or NAS, GeoPackage, Shapefile or DXF, and comes back in the same form.
    --from may be left out where the file declares its system. --via may also be a file.
    """
    from passpunkt.runs import run_on_files
    from passpunkt.vias.catalogue import catalogue_of

    LANGUAGE.set(option_values["lang"] or "en")
    files = files or (_STANDARD_STREAM,)
    if output == _STANDARD_STREAM:
        output = None
    output_folder = _folder_for_many_results(files, output)
    if as_json and not output:
        raise UsageError("--json takes standard output, so give the result a name with -o", code="bad-option")

    catalogue = catalogue_of(tables)
    options = replace(Options.of(option_values, catalogue), pass_points=pass_points)
    reads_standard_input = files[0] == _STANDARD_STREAM
    if reads_standard_input and sys.stdin.isatty():
        print_notes(["reading points from the terminal; end them with Ctrl-D"])

    with progress_line() as show:

        def show_progress(point_count: int, share_done: float | None) -> None:
            if not options.quiet:
                show(_describe_progress(point_count, share_done))

        if output_folder:
            from passpunkt.batches import run_on_many

            outcome = run_on_many(files, output_folder, options, catalogue, report, as_json, show_progress)
        else:
            source = sys.stdin.buffer if reads_standard_input else files[0]
            sink = output or sys.stdout.buffer
            outcome = run_on_files(source, sink, options, catalogue, report, as_json, show_progress)

    print_notes(outcome.shown_notes if options.quiet else [*outcome.shown_notes, outcome.closing_line])
    if as_json:
        print_json(outcome.to_dict())


def _folder_for_many_results(files: tuple[Path, ...], output: Path | None) -> Path | None:
    """Return the folder that takes the results, or None if one file is transformed into one file or stream."""
    needs_folder = len(files) > 1 or files[0].is_dir() or (output is not None and output.is_dir())
    if not needs_folder:
        return None
    if output is None or _STANDARD_STREAM in files or output.is_file():
        raise UsageError("several files need names, and a folder for their results: give it with -o", code="bad-option")
    return output


def _describe_progress(point_count: int, share_done: float | None) -> str:
    """Return the count of points so far, after a bar if it is known which share of the input they are."""
    points = translate(counted(point_count, "point"))
    if not share_done:
        return points
    bar = "#" * round(_PROGRESS_BAR_WIDTH * share_done)
    return f"[{bar:<{_PROGRESS_BAR_WIDTH}}] {share_done:.0%}, {points}"
