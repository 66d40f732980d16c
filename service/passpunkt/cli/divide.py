"""`passpunkt divide`: the division of a block into parcels."""

from pathlib import Path
from typing import Any

import click

from passpunkt.cli.output import format_point_list, print_notes, print_results, write_report_files
from passpunkt.cli.parameter_types import EXISTING_PATH, ID_PAIR, NUMBER, OUTPUT_FILE, CommaSeparated
from passpunkt.cli.shared_options import declared_options, json_option, plot_option, report_option
from passpunkt.core.atomic import write_bytes
from passpunkt.core.files import refuse_misleading_extension
from passpunkt.options import Options
from passpunkt.options.groups import LIST_OPTIONS, NOTE_OPTIONS


@click.command()
@click.argument("block", type=EXISTING_PATH)
@click.option("--parallel-to", type=ID_PAIR, required=True, metavar="ID,ID", help="The side to start at.")
@click.option(
    "--areas",
    type=CommaSeparated(NUMBER),
    metavar="M2,...",
    help="Of the parcels, from that side. What remains is the last.",
)
@click.option(
    "--shares",
    type=CommaSeparated(NUMBER),
    metavar="N,...",
    help="Instead of areas: fractions (1/4,1/3), or proportions (1,1,2).",
)
@declared_options(*Options.declared("decimals"), *LIST_OPTIONS, *NOTE_OPTIONS)
@click.option(
    "-o",
    "--output",
    type=OUTPUT_FILE,
    help="Write the parcels (.geojson or .json), or else the new points as a point list.",
)
@report_option
@plot_option
@json_option
def divide(
    block: Path,
    parallel_to: tuple[str, str],
    areas: tuple[float, ...] | None,
    shares: tuple[float, ...] | None,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    as_json: bool,
    **option_values: Any,
) -> None:
    """Divide BLOCK, a ring of points, into parcels with parallel boundaries."""
    from passpunkt.formats.lists.small_lists import read_points
    from passpunkt.reports.division import division_report
    from passpunkt.survey import division
    from passpunkt.text.json_text import write_json
    from passpunkt.vias.catalogue import shipped_catalogue

    writes_geojson = output is not None and output.suffix.lower() in (".geojson", ".json")
    if output:
        refuse_misleading_extension(output.name, ".json" if writes_geojson else ".csv")

    options = Options.of(option_values, shipped_catalogue())
    ring = read_points(block, options=options)
    notes = options.accept_notes(ring.notes)
    decimals = options.decimals_for(geographic=False)
    corners = zip(ring.ids, ring.points.imag.tolist(), ring.points.real.tolist(), strict=True)
    results = division.divide(corners, parallel_to, areas, shares=shares, decimals=decimals)

    protocol = division_report(results)
    write_report_files(protocol, report, plot)
    if output and writes_geojson:
        write_bytes(output, write_json(division.division_to_geojson(results)))
    elif output:
        write_bytes(output, format_point_list(results["new_points"], decimals=decimals))
    # Without an output file, the report's text is the only result.
    if as_json or not output or not options.quiet:
        print_results(results, protocol, as_json)
    print_notes(notes)
