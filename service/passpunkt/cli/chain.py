"""`passpunkt chain`."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.cli.common import json_option, plot_option, report_option
from passpunkt.cli.values import NUMBER, Several
from passpunkt.survey.chain_kinds import CHAIN_CASES, CHAIN_TYPES


def _end_options(command: common.Command) -> common.Command:
    for end in ("end", "start"):
        for name, metavar in (("point", "M"), ("scale", "S"), ("direction", "RAD")):
            command = click.option(
                f"--{end}-{name}",
                type=NUMBER,
                default=0,
                metavar=metavar,
                help=f"The error of the given {name} at the {end}.",
            )(command)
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
@_end_options
@click.option(
    "--meet",
    type=Several(NUMBER, 2),
    multiple=True,
    metavar="M,DEG",
    help="The length and bearing of another free chain to the same point.",
)
@click.option("--bearing", type=NUMBER, default=0, metavar="DEG", help="This chain's bearing, where others meet it.")
@report_option
@plot_option
@json_option
def chain(scale_ratio: str, report: Path | None, plot: Path | None, as_json: bool, **given: Any) -> None:
    """Predict the errors along a chain of triangles."""
    from passpunkt.reports.chains import chain_report
    from passpunkt.survey import chains

    ends = {
        end: {name: given.pop(f"{end}_{name}") for name in ("direction", "scale", "point")} for end in ("start", "end")
    }
    ratio = scale_ratio if scale_ratio[:1].isalpha() else NUMBER.convert(scale_ratio, None, None)
    results = chains.chain(**given, scale_ratio=ratio, start=ends["start"], end=ends["end"])
    pages = chain_report(results)
    common.write_pages(pages, report, plot)
    common.show(results, pages, as_json)
