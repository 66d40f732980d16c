"""What the commands print and write: notes, progress, JSON, reports and point lists.

Results go to standard output. Notes and progress go to standard error, so that a pipe carries results alone.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli.shared_options import current_filing_options
from passpunkt.core.atomic import write_bytes
from passpunkt.core.notes import Note, Remark, Verbatim, WarningNote, render_text

if TYPE_CHECKING:
    from passpunkt.reports.page import Report, Table

JsonPoint = Mapping[str, Any]
"""A point of a result as JSON, with `id`, `east` and `north` among its members."""

_SECONDS_BETWEEN_REDRAWS = 0.1
_ERASE_TO_END_OF_LINE = "\x1b[K"


def print_notes(notes: Iterable[str]) -> None:
    """Print notes, and after them those among them that are warnings."""
    notes = list(notes)
    warnings = [note for note in notes if isinstance(note, Note) and note.is_warning]
    for note in notes:
        if note not in warnings:
            click.echo(render_text("note: {line}", line=note), err=True)
    for warning in warnings:
        click.echo(render_text("warning: {line}", line=warning), err=True)


def print_remarks(remarks: Iterable[Remark]) -> None:
    """Print notes that are given as JSON, as `print_notes` does."""
    kinds = {"info": Note, "warning": WarningNote}
    print_notes(
        kinds[remark["level"]]("{text}", code=remark["code"], text=Verbatim(remark["text"])) for remark in remarks
    )


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a text in one line of a terminal, which is erased at the end.

    It does nothing where standard error is no terminal.
    """
    is_terminal = sys.stderr.isatty()
    last_shown = 0.0

    def show(text: str) -> None:
        nonlocal last_shown
        if is_terminal and time.monotonic() - last_shown > _SECONDS_BETWEEN_REDRAWS:
            last_shown = time.monotonic()
            click.echo(f"\r{text}{_ERASE_TO_END_OF_LINE}", err=True, nl=False)

    try:
        yield show
    finally:
        if last_shown:
            click.echo(f"\r{_ERASE_TO_END_OF_LINE}", err=True, nl=False)


def print_json(results: object) -> None:
    from passpunkt.text.json_text import write_json

    click.echo(write_json(results))


def print_results(results: object, report: "Report", as_json: bool, report_to_stderr: bool = False) -> None:
    """Print the results as JSON, or else the text of their report."""
    from passpunkt.reports.page import as_text

    if as_json:
        print_json(results)
    else:
        click.echo(as_text(report), err=report_to_stderr)


def print_listing(results: object, table: "Table", as_json: bool) -> None:
    """Print the results as JSON, or else the one table that lists them."""
    from passpunkt.reports.page import Report, Section

    print_results(results, Report("", [Section("", [table], is_in_terminal=True)]), as_json)


def print_results_and_points(
    results: object, report: "Report", as_json: bool, point_list: bytes, output: Path | None, quiet: bool
) -> None:
    """Write a point list to `output`, and print the results.

    Without `output` the point list takes standard output, and the report's text goes to standard error. JSON holds the
    points already, and is printed alone. With `quiet` the report's text is left out.
    """
    if output:
        write_bytes(output, point_list)
    elif not as_json:
        click.echo(point_list, nl=False)
    if as_json or not quiet:
        print_results(results, report, as_json, report_to_stderr=not output)


def write_report_files(report: "Report", html_file: Path | None, picture_file: Path | None = None) -> None:
    """Write the report as HTML, and its first picture alone, to those of the two files that are given."""
    from passpunkt.reports.drawing import render_picture
    from passpunkt.reports.page import as_html

    if html_file:
        write_bytes(html_file, as_html(report, current_filing_options()))
    if picture_file:
        image_format = picture_file.suffix[1:].lower()
        write_bytes(picture_file, render_picture(report.first_picture, image_format))


def format_point_list(points: Sequence[JsonPoint], more_columns: Sequence[str] = (), decimals: int = 4) -> bytes:
    """Return points as standard CSV with id, east, north and the further members named. None is an empty cell."""
    from passpunkt.text.standard_csv import csv_bytes

    def format_cell(value: float | None) -> str:
        return "" if value is None else f"{value:z.{decimals}f}"

    columns = ("east", "north", *more_columns)
    rows = ([point["id"], *(format_cell(point[column]) for column in columns)] for point in points)
    return csv_bytes(("id", *columns), rows)
