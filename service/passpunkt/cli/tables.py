"""`passpunkt tables`."""

from pathlib import Path
from typing import Any

import click

from passpunkt import options
from passpunkt.atomic import write_bytes
from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, NEW_FILE, declared, json_option, note, report_option, tables_option
from passpunkt.errors import DataError, UsageError, named

_output = click.option("-o", "--output", type=NEW_FILE, required=True, help="The file to write.")


@click.group()
def tables() -> None:
    """List, build and export tables."""


@tables.command("list")
@tables_option
@json_option
def list_tables(tables: str | None, as_json: bool) -> None:
    """Show the catalogue."""
    from passpunkt.reports.page import Report, Section, Table
    from passpunkt.tables.catalogue import Catalogue
    from passpunkt.tables.facts import summary

    entries = [summary(table) for table in Catalogue([tables] if tables else []).tables.values()]
    rows = [
        [
            one["name"],
            one["kind"],
            one["source"] or "-",
            one["target"] or "-",
            f"{one['accuracy']:.2g} m" if one["accuracy"] is not None else "-",
            one["description"][:70],
        ]
        for one in entries
    ]
    listing = Table(["name", "kind", "source", "target", "accuracy", "description"], rows, names=6, whole=True)
    common.show({"tables": entries}, Report("", [Section("", [listing], brief=True)]), as_json)


@tables.command()
@declared(options.SOURCE, options.TARGET)
@click.option("--order", type=int, help="The highest power.  [default: as many as 1 µm needs]")
@_output
def series(source: str | None, target: str | None, order: int | None, output: Path) -> None:
    """Fit the series for a zone change, and measure it against PROJ."""
    from passpunkt.systems import find_system
    from passpunkt.tables.document import encode
    from passpunkt.tables.series_table import series_document

    if source is None or target is None:
        raise UsageError("give both --from and --to")
    document = series_document(find_system(source), find_system(target), order)
    write_bytes(output, encode(document))
    error, area = document["error"], document["valid_area"]
    click.echo(f"{document['description']}: {len(document['rows'])} rows of order {document['made']['order']}")
    click.echo(
        "holds {:g} m for east {:.0f} to {:.0f} and north {:.0f} to {:.0f}".format(
            error["tolerance"], *area["east"], *area["north"]
        )
    )
    click.echo(f"largest error found against PROJ: {error['largest']:.1e} m")


@tables.command()
@click.argument("files", nargs=-1, required=True, type=EXISTING, metavar="PASSPOINTS | OLD NEW")
@declared(options.SOURCE, options.TARGET, *options.OFFSETS, *options.PASS_COLUMNS, *options.COLUMNS, options.ANGLES)
@click.option(
    "--method",
    type=click.Choice(options.MESH_METHODS),
    default="auto",
    show_default=True,
    help="How to compute intermediate points.",
)
@click.option("--exclude", multiple=True, metavar="ID,...", help="Leave these pass points out.")
@click.option("--skip-area-check", is_flag=True, help="Do not test the pass points against their systems' areas.")
@click.option("--description", default="", help="A line for the catalogue.")
@_output
@report_option
@json_option
def mesh(
    files: tuple[Path, ...], exclude: tuple[str, ...], output: Path, report: Path | None, as_json: bool, **given: Any
) -> None:
    """Build a mesh from a file of pass points, or from two point lists matched by id."""
    from passpunkt.formats.lists.pass_points import pass_points_in, sides_of
    from passpunkt.reports.mesh import mesh_notes, mesh_report
    from passpunkt.systems import find_system
    from passpunkt.tables.document import encode
    from passpunkt.tables.mesh_making import MeshRecipe, make_mesh, mesh_summary
    from passpunkt.workshop.surveys import points_of

    source, target = (None if given[side] is None else find_system(given[side]) for side in ("source", "target"))
    points, notes = pass_points_in(files, sides_of(source, target, given), given, points_of)
    note(notes)
    excluded = [name.strip() for names in exclude for name in ([names] if names in points.ids else names.split(","))]
    recipe = MeshRecipe(source, target, given["method"], excluded, given["skip_area_check"], given["description"])
    with common.progress_line() as show:
        document, built = make_mesh(points, recipe, lambda stage, done: show(f"{done:.0%} {stage}"))
    pages = mesh_report(output.stem, document, built)
    common.write_pages(pages, report)
    write_bytes(output, encode(document))
    common.show(mesh_summary(document), pages, as_json)
    note(mesh_notes(document))


@tables.command()
@click.argument("recipes", type=EXISTING, required=False)
@click.option("--check", is_flag=True, help="Write nothing; fail if a table differs from what its recipe gives.")
def rebuild(recipes: Path | None, check: bool) -> None:
    """Rebuild every table in RECIPES (by default the shipped ones), and say how far each has moved."""
    from passpunkt.reports.mesh import mesh_notes
    from passpunkt.tables.catalogue import shipped_folder
    from passpunkt.workshop import rebuild as workshop

    recipes = recipes or shipped_folder()
    built = workshop.rebuild(recipes / "recipes.toml" if recipes.is_dir() else recipes, write=not check)
    for one in built:
        notes = one.notes + (mesh_notes(one.document) if one.document["kind"] == "mesh" else [])
        note(f"{one.path.stem}: {line}" for line in notes)
        click.echo(f"{one.path.stem}: {one.change}")
    if check and (stale := [one.path.stem for one in built if not one.agrees]):
        raise DataError(f"these tables are not what their recipes give: {named(stale)}")


@tables.command()
@click.argument("table")
@click.option("--format", "form", type=click.Choice(["tinshift", "ntv2", "geojson", "csv"]), required=True)
@click.option(
    "--spacing",
    type=float,
    metavar="SECONDS",
    help="Of an NTv2 grid's nodes, in arc seconds.  [default: from the pass points]",
)
@click.option("--standalone", is_flag=True, help="Write a tinshift file that needs no pipeline, at a small loss.")
@_output
@tables_option
def export(table: str, form: str, spacing: float | None, standalone: bool, output: Path, tables: str | None) -> None:
    """Export TABLE, a name or a file. For tinshift, print the PROJ pipeline that reproduces it."""
    from passpunkt.tables.catalogue import Catalogue
    from passpunkt.workshop import exports

    exported = exports.export(
        Catalogue([tables] if tables else []).resolve(table, files=True), form, output, spacing, standalone
    )
    write_bytes(output, exported.data)
    if exported.result:
        click.echo(exported.result)
    note(filter(None, [exported.note]))
