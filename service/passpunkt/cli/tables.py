"""`passpunkt tables`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli import common
from passpunkt.cli.common import EXISTING, NEW_FILE, declared, holding, json_option, note, report_option, tables_option
from passpunkt.core.atomic import together, write_bytes
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import refuse_false_name
from passpunkt.core.notes import Note, notes_to_dict, quoted_list
from passpunkt.options import Options
from passpunkt.options.groups import FIT_MODELS, MESH_METHODS, TABLE_OPTIONS

if TYPE_CHECKING:
    from passpunkt.vias.new_table import NewTable

_output = click.option(
    "-o", "--output", type=NEW_FILE, callback=holding(".json"), required=True, help="The file to write."
)


@click.group()
def tables() -> None:
    """List, build and export tables."""


@tables.command("list")
@tables_option
@json_option
def list_tables(tables: str | None, as_json: bool) -> None:
    """Show the catalogue."""
    from passpunkt.pipeline.via import catalogue_entry
    from passpunkt.reports.page import Report, Section, Table
    from passpunkt.vias.catalogue import catalogue_of

    entries = [catalogue_entry(table) for table in catalogue_of(tables).tables.values()]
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
    listing = Table(
        ["name", "kind", "source", "target", "accuracy", "description"], rows, names=6, whole=True, translated=(1,)
    )
    common.show({"tables": entries}, Report("", [Section("", [listing], brief=True)]), as_json)


@tables.command()
@declared(*Options.declared("source", "target"))
@click.option("--order", type=int, help="The highest power.  [default: as many as 1 µm needs]")
@_output
def series(source: str | None, target: str | None, order: int | None, output: Path) -> None:
    """Fit the series for a zone change, and measure it against PROJ."""
    from passpunkt.crs import find_system
    from passpunkt.tables.document import encode
    from passpunkt.vias.series import series_document

    if source is None or target is None:
        raise UsageError("give both --from and --to", code="no-system")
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


def _from_pass_points(command: common.Command) -> common.Command:
    """What `mesh` and `fit` share."""
    shared = (
        click.argument("files", nargs=-1, required=True, type=EXISTING, metavar="PASSPOINTS | OLD NEW"),
        declared(*TABLE_OPTIONS, *Options.declared("east", "north")),
        click.option("--description", default="", help="A line for the catalogue."),
        _output,
        report_option,
        json_option,
    )
    for decorate in reversed(shared):
        command = decorate(command)
    return command


@tables.command()
@click.option(
    "--method",
    type=click.Choice(MESH_METHODS),
    default="auto",
    show_default=True,
    help="How to compute intermediate points.",
)
@_from_pass_points
def mesh(**given: Any) -> None:
    """Build a mesh from a file of pass points, or from two point lists matched by id."""
    _make(**given)


@tables.command()
@click.option("--model", type=click.Choice(FIT_MODELS), default="helmert", show_default=True)
@declared(*Options.declared("residuals"))
@_from_pass_points
def fit(**given: Any) -> None:
    """Fit a transformation, or a table of heights, to a file of pass points, or to two lists matched by id."""
    _make(**given)


def _make(
    files: tuple[Path, ...],
    output: Path,
    report: Path | None,
    as_json: bool,
    description: str,
    method: str = "auto",
    **given: Any,
) -> None:
    from passpunkt.formats.lists.pass_points import pass_points_in
    from passpunkt.offline.fitting import making_notes, unused_sigmas
    from passpunkt.offline.making import make_table, recipe_of
    from passpunkt.offline.networks import points_of
    from passpunkt.reports.page import as_html
    from passpunkt.reports.tables import table_report
    from passpunkt.tables.document import encode
    from passpunkt.vias.catalogue import shipped_catalogue

    options = replace(Options.of(given, shipped_catalogue()), pass_points=files)
    points, notes = pass_points_in(options, points_of)
    note(notes := notes + unused_sigmas(points, options))
    recipe = replace(recipe_of(options, points), method=method, description=description)
    with common.progress_line() as show:
        new = make_table(points, recipe, lambda stage, done: show(f"{done:.0%} {stage}"))
    pages = table_report(output.stem, new, notes)
    with together() as drafts:
        drafts.open(output).write(encode(new.document))
        if report:
            drafts.open(report).write(as_html(pages, common.filing()))
    common.show(new.summary | notes_to_dict([*notes, *making_notes(new.document)]), pages, as_json)
    note(making_notes(new.document))


def _protocol(name: str, new: "NewTable", notes: list[Note]) -> bytes:
    from passpunkt.reports.page import as_html
    from passpunkt.reports.tables import table_report

    return as_html(table_report(name, new, notes), common.filing())


@tables.command()
@click.argument("recipes", type=EXISTING, required=False)
@click.option("--check", is_flag=True, help="Write nothing; fail if a table differs from what its recipe gives.")
@common.lang_option
def rebuild(recipes: Path | None, check: bool) -> None:
    """Rebuild every table in RECIPES (by default the shipped ones), and say how far each has moved."""
    from passpunkt.offline import rebuild as workshop
    from passpunkt.offline.fitting import making_notes
    from passpunkt.vias.catalogue import shipped_folder

    recipes = recipes or shipped_folder()
    built = workshop.rebuild(recipes / "recipes.toml" if recipes.is_dir() else recipes, not check, _protocol)
    for one in built:
        notes = one.notes + (making_notes(one.document) if one.document["kind"] != "series" else [])
        note(line.at(one.path.stem) for line in notes)
        click.echo(f"{one.path.stem}: {one.change}")
    if check and (stale := [one.path.stem for one in built if not one.agrees]):
        raise DataError(
            "these tables are not what their recipes give: {stale}", code="stale-tables", stale=quoted_list(stale)
        )


@tables.command()
@click.argument("table")
@click.option(
    "--format",
    "form",
    type=click.Choice(["pipeline", "proj", "tinshift", "ntv2", "geojson", "csv"]),
    default="pipeline",
    help="A pipeline (also called proj) is for a plain fit.",
)
@click.option(
    "--spacing",
    type=float,
    metavar="SECONDS",
    help="Of an NTv2 grid's nodes, in arc seconds.  [default: from the pass points]",
)
@click.option("--standalone", is_flag=True, help="Write a tinshift file that needs no pipeline, and loses under 1 mm.")
@click.option("-o", "--output", type=NEW_FILE, help="The file to write. A fit's pipeline needs none.")
@tables_option
def export(
    table: str, form: str, spacing: float | None, standalone: bool, output: Path | None, tables: str | None
) -> None:
    """Export TABLE, a name or a file. For tinshift and for a fit, print the PROJ pipeline that reproduces it."""
    from passpunkt.pipeline.export import ExportRequest
    from passpunkt.vias.catalogue import catalogue_of

    written = {"tinshift": ".json", "geojson": ".json", "ntv2": ".gsb", "csv": ".csv"}.get(form, ".txt")
    refuse_false_name(output.name if output else "", written)
    exported = catalogue_of(tables).resolve(table).export(ExportRequest(form, output, spacing, standalone))
    if output:
        write_bytes(output, exported.data)
    if exported.printed:
        click.echo(exported.printed)
    note(exported.notes)
