"""`passpunkt adjust`: the least-squares adjustment of a network."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli.output import (
    format_point_list,
    print_remarks,
    print_results,
    print_results_and_points,
    write_report_files,
)
from passpunkt.cli.parameter_types import EXISTING_PATH, ID_PAIR, NUMBER
from passpunkt.cli.shared_options import (
    declared_options,
    json_option,
    plot_option,
    point_list_output_option,
    report_option,
)
from passpunkt.core.notes import Verbatim, render_text
from passpunkt.options.groups import NOTE_OPTIONS

if TYPE_CHECKING:
    from passpunkt.survey.records import AdjustedNetwork


@click.command()
@click.argument("network", type=EXISTING_PATH)
@click.option("--points", type=EXISTING_PATH, help="The table of points, where NETWORK is a table of observations.")
@click.option("--angles", type=click.Choice(["gon", "deg"]), help="The unit of plain angles in that table.")
@click.option("--system", metavar="SYS", help="Reduce the observations to this system's plane.")
@click.option(
    "--radius",
    type=NUMBER,
    metavar="METRES",
    help="Reduce them to a conformal plane with its central meridian at east = 0.",
)
@click.option("--height", type=NUMBER, metavar="M", help="The mean height above the ellipsoid, where points have none.")
@click.option("--refraction", type=NUMBER, default=0.13, show_default=True, metavar="K", help="For zenith angles.")
@click.option("--scale", is_flag=True, help="Estimate one unknown scale of the distances.")
@click.option("--robust", is_flag=True, help="Weight down the observations that do not fit, and list them.")
@click.option(
    "--distance",
    "distances",
    type=ID_PAIR,
    multiple=True,
    metavar="ID,ID",
    help="Give this distance and its precision.",
)
@click.option("--stations", is_flag=True, help="Only adjust each station's readings; no coordinates are needed.")
@click.option(
    "--merge-stations", is_flag=True, help="Adjust the stations first, and carry their weights into the network."
)
@declared_options(*NOTE_OPTIONS)
@point_list_output_option
@report_option
@plot_option
@json_option
def adjust(
    network: Path,
    points: Path | None,
    angles: str | None,
    stations: bool,
    quiet: bool,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    as_json: bool,
    **adjustment_options: Any,
) -> None:
    """Adjust a network: a gama-local file, a table of observations, or a folder of both tables."""
    from passpunkt.offline import networks
    from passpunkt.reports.network import network_report
    from passpunkt.survey.records import with_warnings_only

    if stations:
        if output or plot:
            raise click.UsageError("--stations gives directions, so there are no points to write or plot")
        _adjust_stations(network, points, angles, report, as_json)
        return
    results = networks.adjust(network, points=points, angles=angles, **adjustment_options)
    protocol = network_report(network.name, results)
    write_report_files(protocol, report, plot)
    if quiet:
        results = with_warnings_only(results)
    print_results_and_points(results, protocol, as_json, _adjusted_point_list(results), output, quiet)
    print_remarks(results["remarks"])


def _adjust_stations(
    network: Path, points: Path | None, angles: str | None, report: Path | None, as_json: bool
) -> None:
    """Adjust each station's readings alone, and print the directions."""
    from passpunkt.offline import networks
    from passpunkt.reports.network_checks import stations_section
    from passpunkt.reports.page import Report

    results = networks.adjust_stations_only(networks.NetworkFiles(network, points, angles))
    title = render_text("Stations of {name}", name=Verbatim(network.name))
    protocol = Report(title, [stations_section(results["stations"], brief=True)])
    write_report_files(protocol, report)
    print_results(results, protocol, as_json)


def _adjusted_point_list(results: "AdjustedNetwork") -> bytes:
    """Return the points as CSV with their standard deviations, and with heights if any were adjusted."""
    points = results["points"]
    if not results["redundancy"]:
        # Without redundancy there are no standard deviations a posteriori.
        points = [point | point["a_priori"] for point in points]
    columns = ["sigma_east", "sigma_north"]
    if any(point["height_role"] in ("new", "datum") for point in points):
        columns += ["height", "sigma_height"]
    return format_point_list(points, columns)
