"""`passpunkt chain`: the errors that a planned chain of triangles will have."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli.output import print_results, write_report_files
from passpunkt.cli.parameter_types import NUMBER, CommaSeparated
from passpunkt.cli.shared_options import Command, json_option, plot_option, report_option
from passpunkt.survey.chain_kinds import CHAIN_CASES, CHAIN_TYPES

_END_ERROR_METAVARS = {"direction": "RAD", "scale": "S", "point": "M"}
"""What may be given at each end of a chain, with the unit of its error."""


def _end_error_options(command: Command) -> Command:
    """Give a command the six options from `--start-direction` to `--end-point`."""
    # Click lists the option that is added last first.
    for end in ("end", "start"):
        for quantity, metavar in reversed(_END_ERROR_METAVARS.items()):
            add_option = click.option(
                f"--{end}-{quantity}",
                type=NUMBER,
                default=0,
                metavar=metavar,
                help=f"The error of the given {quantity} at the {end}.",
            )
            command = add_option(command)
    return command


@click.command()
@click.option("--case", type=click.Choice(CHAIN_CASES), required=True, help="What is given at the ends.")
@click.option("--length", type=NUMBER, required=True, metavar="M", help="Of the chain.")
@click.option("--link", type=NUMBER, required=True, metavar="M", help="The length of one link.")
@click.option(
    "--sigma", type=NUMBER, required=True, metavar="RAD", help="The direction error of one link, such as 1/4000."
)
@click.option(
    "--scale-ratio",
    default="triangles",
    show_default=True,
    metavar="R",
    help=f"The variance of scale over that of direction, or one of {', '.join(CHAIN_TYPES)}.",
)
@click.option("--at", type=NUMBER, metavar="M", help="The position.  [default: where the error across is largest]")
@_end_error_options
@click.option(
    "--meet",
    type=CommaSeparated(NUMBER, 2),
    multiple=True,
    metavar="M,DEG",
    help="The length and bearing of another free chain to the same point.",
)
@click.option("--bearing", type=NUMBER, default=0, metavar="DEG", help="This chain's bearing, where others meet it.")
@report_option
@plot_option
@json_option
def chain(scale_ratio: str, report: Path | None, plot: Path | None, as_json: bool, **chain_options: Any) -> None:
    """Predict the errors along a chain of triangles."""
    from passpunkt.reports.chains import chain_report
    from passpunkt.survey import chains

    start_errors = {quantity: chain_options.pop(f"start_{quantity}") for quantity in _END_ERROR_METAVARS}
    end_errors = {quantity: chain_options.pop(f"end_{quantity}") for quantity in _END_ERROR_METAVARS}
    names_a_type = scale_ratio[:1].isalpha()
    ratio_or_type = scale_ratio if names_a_type else NUMBER.convert(scale_ratio, None, None)
    results = chains.chain(**chain_options, scale_ratio=ratio_or_type, start=start_errors, end=end_errors)
    protocol = chain_report(results)
    write_report_files(protocol, report, plot)
    print_results(results, protocol, as_json)
