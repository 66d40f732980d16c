"""What the commands share: options, notes, progress and output."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from passpunkt.core.atomic import write_bytes
from passpunkt.core.files import refuse_false_name
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import words
from passpunkt.options import Option
from passpunkt.options.groups import FilingOptions

if TYPE_CHECKING:
    from passpunkt.reports.page import Report

Command = TypeVar("Command", bound=Callable[..., Any])
EXISTING = click.Path(exists=True, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)

tables_option = click.option(
    "--tables",
    type=click.Path(file_okay=False),
    envvar="PASSPUNKT_TABLES",
    metavar="DIR",
    help="A folder of tables and grids that adds to the shipped ones.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print everything as JSON, in full precision.")


def holding(written: str) -> Callable[[click.Context, click.Parameter, Path | None], Path | None]:
    """Checks an output's name before the work begins."""

    def check(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
        refuse_false_name(path.name if path else "", written)
        return path

    return check


def _remember(context: click.Context, parameter: click.Parameter, value: str | None) -> None:
    context.meta[str(parameter.name)] = value
    if parameter.name == "lang":
        LANGUAGE.set(value or "en")


def _for_the_whole_command(*options: Option) -> Callable[[Command], Command]:
    """They are no arguments of its function. `filing` has them."""

    def decorate(command: Command) -> Command:
        for one in reversed(options):
            form: Any = {
                "type": click.Choice(one.choices) if one.choices else str,
                "metavar": one.metavar,
                "help": one.help,
            }
            command = click.option(one.flag, callback=_remember, expose_value=False, is_eager=True, **form)(command)
        return command

    return decorate


lang_option = _for_the_whole_command(*FilingOptions.declared("lang"))


def filing() -> FilingOptions:
    return FilingOptions(
        {}, **{one.name: click.get_current_context().meta.get(one.name) for one in FilingOptions.declared()}
    )


def report_option(command: Command) -> Command:
    text = "Write a self-contained report."
    report = click.option("--report", type=NEW_FILE, callback=holding(".html"), metavar="FILE.html", help=text)
    return report(_for_the_whole_command(*FilingOptions.declared())(command))


_REDRAW = 0.1
"""Seconds between two lines of progress."""


def _picture_file(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the name must end in .png, .svg or .pdf")
    return path


plot_option = click.option(
    "--plot", type=NEW_FILE, callback=_picture_file, help="Write the picture alone, as .png, .svg or .pdf."
)


def declared(*options: Option) -> Callable[[Command], Command]:
    """Give a command options that it shares with HTTP."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            kind: Any = click.IntRange(*option.bounds) if option.bounds else str
            kind = click.Choice(option.choices) if option.choices else kind
            form: dict[str, Any] = (
                {"is_flag": True}
                if option.is_switch
                else {"type": kind, "metavar": option.metavar, "multiple": option.repeated}
            )
            shown = bool(option.choices and option.default)
            command = click.option(
                option.flag, option.name, default=option.default, show_default=shown, help=option.help, **form
            )(command)
        return command

    return decorate


def note(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(words("note: {line}", line=line), err=True)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A line that rewrites itself on a terminal, and is nothing elsewhere."""
    shown, terminal = 0.0, sys.stderr.isatty()

    def show(text: str) -> None:
        nonlocal shown
        if terminal and time.monotonic() - shown > _REDRAW:
            shown = time.monotonic()
            click.echo(f"\r{text}\x1b[K", err=True, nl=False)

    try:
        yield show
    finally:
        if shown:
            click.echo("\r\x1b[K", err=True, nl=False)


def print_json(results: object) -> None:
    from passpunkt.text.json_text import write_json

    click.echo(write_json(results))


def write_pages(report: "Report", html: Path | None, plot: Path | None = None) -> None:
    from passpunkt.reports.drawing import render
    from passpunkt.reports.page import as_html

    if html:
        write_bytes(html, as_html(report, filing()))
    if plot:
        write_bytes(plot, render(report.picture, plot.suffix[1:].lower()))


def show(results: object, report: "Report", as_json: bool, aside: bool = False) -> None:
    """Print the JSON or the report's brief; `aside` is for when standard output holds something else."""
    from passpunkt.reports.page import as_text

    if as_json:
        print_json(results)
    else:
        click.echo(as_text(report), err=aside)
