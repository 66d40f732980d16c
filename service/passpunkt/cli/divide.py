"""`passpunkt divide`."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, NEW_FILE, declared, json_option, note, plot_option, report_option
from passpunkt.cli.values import NUMBER, PAIR, Several, point_list
from passpunkt.core.atomic import write_bytes
from passpunkt.core.files import refuse_false_name
from passpunkt.options import Options
from passpunkt.options.groups import LIST_COLUMNS


@click.command()
@click.argument("block", type=EXISTING)
@click.option("--parallel-to", type=PAIR, required=True, metavar="ID,ID", help="The side to start at.")
@click.option(
    "--areas",
    type=Several(NUMBER),
    metavar="M2,...",
    help="Of the parcels, from that side. What remains is the last.",
)
@click.option(
    "--shares",
    type=Several(NUMBER),
    metavar="N,...",
    help="Instead of areas: fractions (1/4,1/3), or proportions (1,1,2).",
)
@declared(*Options.declared("decimals"), *LIST_COLUMNS)
@click.option(
    "-o",
    "--output",
    type=NEW_FILE,
    help="Write the parcels (.geojson or .json), or else the new points as a point list.",
)
@report_option
@plot_option
@json_option
def divide(
    block: Path,
    parallel_to: tuple[str, str],
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Divide BLOCK, a ring of points, into parcels with parallel boundaries."""
    from passpunkt.formats.lists.whole import read_points
    from passpunkt.reports.division import division_report
    from passpunkt.survey import division
    from passpunkt.text.json_text import write_json
    from passpunkt.vias.catalogue import shipped_catalogue

    as_features = bool(output and output.suffix.lower() in (".geojson", ".json"))
    refuse_false_name(output.name if output else "", ".json" if as_features else ".csv")
    ring = read_points(block, options=(options := Options.of(given, shipped_catalogue())))
    note(ring.notes)
    decimals = options.decimals_for(geographic=False)
    points = zip(ring.ids, ring.points.imag.tolist(), ring.points.real.tolist(), strict=True)
    results = division.divide(points, parallel_to, given["areas"], shares=given["shares"], decimals=decimals)
    pages = division_report(results)
    common.write_pages(pages, report, plot)
    if output:
        write_bytes(
            output,
            write_json(division.parcels_geojson(results))
            if as_features
            else point_list(results["new_points"], decimals=decimals),
        )
    common.show(results, pages, as_json)
