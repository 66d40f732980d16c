"""`passpunkt adjust`."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, json_option, note, plot_option, report_option
from passpunkt.cli.values import NUMBER, PAIR, deliver, point_list, points_output
from passpunkt.core.notes import Verbatim, words


@click.command()
@click.argument("network", type=EXISTING)
@click.option("--points", type=EXISTING, help="The table of points, where NETWORK is a table of observations.")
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
    "--distance", "distances", type=PAIR, multiple=True, metavar="ID,ID", help="Give this distance and its precision."
)
@click.option("--stations", is_flag=True, help="Only adjust each station's readings; no coordinates are needed.")
@click.option(
    "--merge-stations", is_flag=True, help="Adjust the stations first, and carry their weights into the network."
)
@points_output
@report_option
@plot_option
@json_option
def adjust(
    network: Path,
    stations: bool,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Adjust a network: a gama-local file, a table of observations, or a folder of both tables."""
    from passpunkt.offline import networks
    from passpunkt.reports.network import network_report
    from passpunkt.reports.network_checks import stations_section
    from passpunkt.reports.page import Report

    if stations:
        if output or plot:
            raise click.UsageError("--stations gives directions, so there are no points to write or plot")
        alone = networks.adjust_stations_only(networks.NetworkFiles(network, given["points"], given["angles"]))
        pages = Report(
            words("Stations of {name}", name=Verbatim(network.name)), [stations_section(alone["stations"], brief=True)]
        )
        common.write_pages(pages, report)
        common.show(alone, pages, as_json)
        return
    results = networks.adjust(network, **given)
    pages = network_report(network.name, results)
    common.write_pages(pages, report, plot)
    points = results["points"] if results["redundancy"] else [point | point["a_priori"] for point in results["points"]]
    heights = ("height", "sigma_height") if any(point["height_role"] in ("new", "datum") for point in points) else ()
    listed = point_list(points, ("sigma_east", "sigma_north", *heights))
    common.show(results, pages, as_json, aside=deliver(listed, output, as_json))
    note(results["warnings"])
