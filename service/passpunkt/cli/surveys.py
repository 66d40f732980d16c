"""`passpunkt adjust`, `join`, `chain` and `divide`."""

import math
from pathlib import Path
from typing import Any

import click

from passpunkt import options
from passpunkt.atomic import write_bytes
from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, NEW_FILE, declared, json_option, note, plot_option, report_option
from passpunkt.survey.chain_kinds import CHAIN_CASES, CHAIN_TYPES

_points_output = click.option(
    "-o", "--output", type=NEW_FILE, metavar="POINTS", help="Write the point list here, and not to standard output."
)


class _Number(click.ParamType):
    """A finite number or a fraction, such as 1/4000."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        above, slash, below = str(value).partition("/")
        try:
            number = float(above) / (float(below) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = math.nan
        return number if math.isfinite(number) else self.fail(f"{value!r} is not a number", param, ctx)


class _Several(click.ParamType):
    """Values separated by commas."""

    name = "list"

    def __init__(self, item: click.ParamType, count: int | None = None) -> None:
        self._item, self._count = item, count

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        items = tuple(self._item.convert(part.strip(), param, ctx) for part in value.split(","))
        return (
            items
            if self._count in (None, len(items))
            else self.fail(f"{value!r} is not {self._count} values with a comma between", param, ctx)
        )


_NUMBER, _PAIR = _Number(), _Several(click.STRING, 2)


def _point_list(points: list[dict[str, Any]], figures: tuple[str, ...] = (), decimals: int = 4) -> bytes:
    from passpunkt.formats.lists.whole import csv_bytes

    columns = ("east", "north", *figures)
    return csv_bytes(
        ("id", *columns), ([point["id"], *(f"{point[name]:z.{decimals}f}" for name in columns)] for point in points)
    )


def _deliver(points: bytes, output: Path | None, as_json: bool) -> bool:
    """Returns whether the points took standard output."""
    if output:
        write_bytes(output, points)
    elif not as_json:
        click.echo(points, nl=False)
    return not output


@click.command()
@click.argument("network", type=EXISTING)
@click.option("--points", type=EXISTING, help="The table of points, where NETWORK is a table of observations.")
@click.option("--angles", type=click.Choice(["gon", "deg"]), help="The unit of plain angles in that table.")
@click.option("--system", metavar="SYS", help="Reduce the observations to this system's plane.")
@click.option(
    "--radius",
    type=_NUMBER,
    metavar="METRES",
    help="Reduce them to a conformal plane with its central meridian at east = 0.",
)
@click.option(
    "--distance", "distances", type=_PAIR, multiple=True, metavar="ID,ID", help="Give this distance and its precision."
)
@click.option("--stations", is_flag=True, help="Only adjust each station's readings; no coordinates are needed.")
@click.option(
    "--merge-stations", is_flag=True, help="Adjust the stations first, and carry their weights into the network."
)
@_points_output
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
    """Adjust a plane network: a gama-local file, a table of observations, or a folder of both tables."""
    from passpunkt.reports.network import network_report, stations_section
    from passpunkt.reports.page import Report
    from passpunkt.workshop import surveys

    if stations:
        if output or plot:
            raise click.UsageError("--stations gives directions, so there are no points to write or plot")
        results = surveys.adjust_stations_only(surveys.NetworkFiles(network, given["points"], given["angles"]))
        pages = Report(f"Stations of {network.name}", [stations_section(results["stations"], brief=True)])
        common.write_pages(pages, report)
        common.show(results, pages, as_json)
        return
    results = surveys.adjust(network, **given)
    pages = network_report(network.name, results)
    common.write_pages(pages, report, plot)
    points = results["points"] if results["redundancy"] else [point | point["a_priori"] for point in results["points"]]
    common.show(
        results, pages, as_json, aside=_deliver(_point_list(points, ("sigma_east", "sigma_north")), output, as_json)
    )
    note(results["warnings"])


@click.command()
@click.argument("fields", nargs=-1, required=True, type=EXISTING, metavar="FIELD...")
@click.option("--fixed", type=EXISTING, required=True, metavar="POINTS", help="The points to join the fields to.")
@click.option(
    "--keep-scale", multiple=True, metavar="FIELD", help="This field has a measured base, and keeps its scale."
)
@declared(*options.COLUMNS)
@_points_output
@report_option
@plot_option
@json_option
def join(output: Path | None, report: Path | None, plot: Path | None, as_json: bool, **given: Any) -> None:
    """Join fields, each a point list or a network in its own axes, by one similarity each."""
    from passpunkt.reports.fields import join_report
    from passpunkt.workshop import surveys

    results = surveys.join(**given)
    pages = join_report(results)
    common.write_pages(pages, report, plot)
    common.show(results, pages, as_json, aside=_deliver(_point_list(results["points"]), output, as_json))
    note(results["warnings"])


def _end_options(command: common.Command) -> common.Command:
    for end in ("end", "start"):
        for name, metavar in (("point", "M"), ("scale", "S"), ("direction", "RAD")):
            command = click.option(
                f"--{end}-{name}",
                type=_NUMBER,
                default=0,
                metavar=metavar,
                help=f"The error of the given {name} at the {end}.",
            )(command)
    return command


@click.command()
@click.option("--case", type=click.Choice(CHAIN_CASES), required=True, help="What is given at the ends.")
@click.option("--length", type=_NUMBER, required=True, metavar="M", help="Of the chain.")
@click.option("--link", type=_NUMBER, required=True, metavar="M", help="The length of one link.")
@click.option(
    "--sigma", type=_NUMBER, required=True, metavar="RAD", help="The direction error of one link, such as 1/4000."
)
@click.option(
    "--scale-ratio",
    default="triangles",
    show_default=True,
    metavar="R",
    help=f"The variance of scale over that of direction, or one of {', '.join(CHAIN_TYPES)}.",
)
@click.option("--at", type=_NUMBER, metavar="M", help="The position.  [default: where the error across is largest]")
@_end_options
@click.option(
    "--meet",
    type=_Several(_NUMBER, 2),
    multiple=True,
    metavar="M,DEG",
    help="The length and bearing of another free chain to the same point.",
)
@click.option("--bearing", type=_NUMBER, default=0, metavar="DEG", help="This chain's bearing, where others meet it.")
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
    ratio = scale_ratio if scale_ratio[:1].isalpha() else _NUMBER.convert(scale_ratio, None, None)
    results = chains.chain(**given, scale_ratio=ratio, start=ends["start"], end=ends["end"])
    pages = chain_report(results)
    common.write_pages(pages, report, plot)
    common.show(results, pages, as_json)


@click.command()
@click.argument("block", type=EXISTING)
@click.option("--parallel-to", type=_PAIR, required=True, metavar="ID,ID", help="The side to start at.")
@click.option(
    "--areas",
    type=_Several(_NUMBER),
    metavar="M2,...",
    help="Of the parcels, from that side. What remains is the last.",
)
@click.option(
    "--shares",
    type=_Several(_NUMBER),
    metavar="N,...",
    help="Instead of areas: fractions (1/4,1/3), or proportions (1,1,2).",
)
@declared(options.DECIMALS, *options.COLUMNS)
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
    from passpunkt.formats.options import Hints
    from passpunkt.formats.text.json_text import write_json
    from passpunkt.reports.division import division_report
    from passpunkt.survey import division

    ring = read_points(block, hints=Hints.of(given))
    note(ring.notes)
    decimals = 4 if given["decimals"] is None else given["decimals"]
    points = zip(ring.ids, ring.points.imag.tolist(), ring.points.real.tolist(), strict=True)
    results = division.divide(points, parallel_to, given["areas"], shares=given["shares"], decimals=decimals)
    pages = division_report(results)
    common.write_pages(pages, report, plot)
    if output:
        as_features = output.suffix.lower() in (".geojson", ".json")
        write_bytes(
            output,
            write_json(division.parcels_geojson(results))
            if as_features
            else _point_list(results["new_points"], decimals=decimals),
        )
    common.show(results, pages, as_json)
