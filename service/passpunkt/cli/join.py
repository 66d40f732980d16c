"""`passpunkt join`: several surveys, each in its own axes, joined into one."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli.output import (
    format_point_list,
    print_remarks,
    print_results_and_points,
    write_report_files,
)
from passpunkt.cli.parameter_types import EXISTING_PATH
from passpunkt.cli.shared_options import (
    declared_options,
    json_option,
    plot_option,
    point_list_output_option,
    report_option,
)
from passpunkt.options import Options
from passpunkt.options.groups import LIST_OPTIONS, NOTE_OPTIONS


@click.command()
@click.argument("fields", nargs=-1, required=True, type=EXISTING_PATH, metavar="FIELD...")
@click.option("--fixed", type=EXISTING_PATH, required=True, metavar="POINTS", help="The points to join the fields to.")
@click.option(
    "--keep-scale", multiple=True, metavar="FIELD", help="This field has a measured base, and keeps its scale."
)
@declared_options(*LIST_OPTIONS, *Options.declared("weights"), *NOTE_OPTIONS)
@point_list_output_option
@report_option
@plot_option
@json_option
def join(
    output: Path | None, report: Path | None, plot: Path | None, as_json: bool, quiet: bool, **join_options: Any
) -> None:
    """Join fields, each a point list or a network in its own axes, by one similarity each."""
    from passpunkt.offline import joining
    from passpunkt.reports.fields import join_report
    from passpunkt.survey.records import with_warnings_only

    results = joining.join(**join_options)
    protocol = join_report(results)
    write_report_files(protocol, report, plot)
    if quiet:
        results = with_warnings_only(results)
    print_results_and_points(results, protocol, as_json, format_point_list(results["points"]), output, quiet)
    print_remarks(results["remarks"])
