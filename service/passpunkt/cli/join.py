"""`passpunkt join`."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, declared, json_option, note, plot_option, report_option
from passpunkt.cli.values import deliver, point_list, points_output
from passpunkt.options import Options
from passpunkt.options.groups import LIST_COLUMNS


@click.command()
@click.argument("fields", nargs=-1, required=True, type=EXISTING, metavar="FIELD...")
@click.option("--fixed", type=EXISTING, required=True, metavar="POINTS", help="The points to join the fields to.")
@click.option(
    "--keep-scale", multiple=True, metavar="FIELD", help="This field has a measured base, and keeps its scale."
)
@declared(*LIST_COLUMNS, *Options.declared("weights"))
@points_output
@report_option
@plot_option
@json_option
def join(output: Path | None, report: Path | None, plot: Path | None, as_json: bool, **given: Any) -> None:
    """Join fields, each a point list or a network in its own axes, by one similarity each."""
    from passpunkt.offline import joining
    from passpunkt.reports.fields import join_report

    results = joining.join(**given)
    pages = join_report(results)
    common.write_pages(pages, report, plot)
    common.show(results, pages, as_json, aside=deliver(point_list(results["points"]), output, as_json))
    note(results["warnings"])
