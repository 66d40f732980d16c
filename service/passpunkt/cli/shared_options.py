"""The options that several commands have, as decorators."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from passpunkt.cli.parameter_types import OUTPUT_FILE
from passpunkt.core.files import refuse_misleading_extension
from passpunkt.core.language import LANGUAGE
from passpunkt.options import Option
from passpunkt.options.groups import FilingOptions

Command = TypeVar("Command", bound=Callable[..., Any])
"""The function of a command, before click has made a command of it."""
PathCallback = Callable[[click.Context, click.Parameter, Path | None], Path | None]


def declared_options(*options: Option) -> Callable[[Command], Command]:
    """Return a decorator that gives a command options which it shares with HTTP and Python."""

    def decorate(command: Command) -> Command:
        # Click lists the option of the outermost decorator first.
        for option in reversed(options):
            command = _click_option(option)(command)
        return command

    return decorate


def _click_option(option: Option) -> Callable[[Command], Command]:
    if option.is_switch:
        return click.option(
            option.flag, option.name, is_flag=True, default=option.default, show_default=False, help=option.help
        )
    return click.option(
        option.flag,
        option.name,
        type=_click_type(option),
        metavar=option.metavar,
        multiple=option.is_repeated,
        default=option.default,
        show_default=bool(option.choices and option.default),
        help=option.help,
    )


def _click_type(option: Option) -> click.ParamType:
    if option.choices:
        return click.Choice(option.choices)
    if option.bounds:
        return click.IntRange(*option.bounds)
    return click.STRING


def _filing_options(*names: str) -> Callable[[Command], Command]:
    """Return a decorator that gives a command the named filing options, or all of them.

    They are no arguments of the command's function: `current_filing_options` has them. They are read before all other
    options, so that a complaint about another option is in the right language.
    """

    def decorate(command: Command) -> Command:
        for option in reversed(FilingOptions.declared(*names)):
            add_option = click.option(
                option.flag,
                type=_click_type(option),
                metavar=option.metavar,
                help=option.help,
                callback=_store_filing_option,
                expose_value=False,
                is_eager=True,
            )
            command = add_option(command)
        return command

    return decorate


def _store_filing_option(context: click.Context, parameter: click.Parameter, value: str | None) -> None:
    context.meta[str(parameter.name)] = value
    if parameter.name == "lang":
        LANGUAGE.set(value or "en")


def current_filing_options() -> FilingOptions:
    """Return the language, office, job number and surveyor that the running command was given."""
    stored = click.get_current_context().meta
    return FilingOptions({}, **{option.name: stored.get(option.name) for option in FilingOptions.declared()})


def output_name_check(written_suffix: str) -> PathCallback:
    """Return a callback that refuses, before the work begins, an output whose name promises another format."""

    def check(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
        refuse_misleading_extension(path.name if path else "", written_suffix)
        return path

    return check


def _check_picture_name(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the name must end in .png, .svg or .pdf")
    return path


def report_option(command: Command) -> Command:
    """Give a command `--report`, and the filing options for the report's first page."""
    add_report = click.option(
        "--report",
        type=OUTPUT_FILE,
        callback=output_name_check(".html"),
        metavar="FILE.html",
        help="Write a self-contained report.",
    )
    return add_report(_filing_options()(command))


lang_option = _filing_options("lang")
json_option = click.option("--json", "as_json", is_flag=True, help="Print everything as JSON, in full precision.")
plot_option = click.option(
    "--plot", type=OUTPUT_FILE, callback=_check_picture_name, help="Write the picture alone, as .png, .svg or .pdf."
)
tables_option = click.option(
    "--tables",
    type=click.Path(file_okay=False),
    envvar="PASSPUNKT_TABLES",
    metavar="DIR",
    help="A folder of tables and grids that adds to the shipped ones.",
)
point_list_output_option = click.option(
    "-o",
    "--output",
    type=OUTPUT_FILE,
    callback=output_name_check(".csv"),
    metavar="POINTS",
    help="Write the point list here, and not to standard output.",
)
