"""`passpunkt tables`: the commands that list, build and export tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli.output import print_listing, print_notes, print_results, progress_line
from passpunkt.cli.parameter_types import EXISTING_PATH, OUTPUT_FILE
from passpunkt.cli.shared_options import (
    Command,
    current_filing_options,
    declared_options,
    json_option,
    lang_option,
    output_name_check,
    report_option,
    tables_option,
)
from passpunkt.core.atomic import publish_together, write_bytes
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import refuse_misleading_extension
from passpunkt.core.notes import Note, notes_to_dict, quoted_list
from passpunkt.options import Options
from passpunkt.options.groups import FIT_MODELS, MESH_METHODS, NOTE_OPTIONS, TABLE_OPTIONS

if TYPE_CHECKING:
    from passpunkt.vias.new_table import NewTable

_EXPORT_SUFFIXES = {
    "pipeline": ".txt",
    "proj": ".txt",
    "tinshift": ".json",
    "ntv2": ".gsb",
    "geojson": ".json",
    "csv": ".csv",
}
"""The formats of `tables export`, each with the suffix of the kind of file that it writes."""

_table_output_option = click.option(
    "-o", "--output", type=OUTPUT_FILE, callback=output_name_check(".json"), required=True, help="The file to write."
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
    from passpunkt.reports.page import Table
    from passpunkt.vias.catalogue import catalogue_of

    entries = [catalogue_entry(table) for table in catalogue_of(tables).tables.values()]
    header = ["name", "kind", "source", "target", "accuracy", "description"]
    rows = [_catalogue_row(entry) for entry in entries]
    print_listing(
        {"tables": entries}, Table(header, rows, name_columns=6, shows_all_rows=True, translated_columns=(1,)), as_json
    )


def _catalogue_row(entry: Mapping[str, Any]) -> list[str]:
    """Return the cells that show a table's entry in the catalogue, which is given as JSON."""
    accuracy = "-" if entry["accuracy"] is None else f"{entry['accuracy']:.2g} m"
    source = entry["source"] or "-"
    target = entry["target"] or "-"
    return [entry["name"], entry["kind"], source, target, accuracy, entry["description"][:70]]


@tables.command()
@declared_options(*Options.declared("source", "target"))
@click.option("--order", type=int, help="The highest power.  [default: as many as 1 µm needs]")
@_table_output_option
def series(source: str | None, target: str | None, order: int | None, output: Path) -> None:
    """Fit the series for a zone change, and measure it against PROJ."""
    from passpunkt.crs import find_system
    from passpunkt.tables.document import encode
    from passpunkt.vias.series import series_document

    if source is None or target is None:
        raise UsageError("give both --from and --to", code="no-system")
    document = series_document(find_system(source), find_system(target), order)
    write_bytes(output, encode(document))

    error = document["error"]
    west, east = document["valid_area"]["east"]
    south, north = document["valid_area"]["north"]
    click.echo(f"{document['description']}: {len(document['rows'])} rows of order {document['made']['order']}")
    click.echo(f"holds {error['tolerance']:g} m for east {west:.0f} to {east:.0f} and north {south:.0f} to {north:.0f}")
    click.echo(f"largest error found against PROJ: {error['largest']:.1e} m")


def _pass_point_options(command: Command) -> Command:
    """Give a command the argument and the options that `mesh` and `fit` share."""
    decorators = (
        click.argument("files", nargs=-1, required=True, type=EXISTING_PATH, metavar="PASSPOINTS | OLD NEW"),
        declared_options(*TABLE_OPTIONS, *Options.declared("east", "north"), *NOTE_OPTIONS),
        click.option("--description", default="", help="A line for the catalogue."),
        _table_output_option,
        report_option,
        json_option,
    )
    for decorate in reversed(decorators):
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
@_pass_point_options
def mesh(**option_values: Any) -> None:
    """Build a mesh from a file of pass points, or from two point lists matched by id."""
    _build_from_pass_points(**option_values)


@tables.command()
@click.option("--model", type=click.Choice(FIT_MODELS), default="helmert", show_default=True)
@declared_options(*Options.declared("residuals"))
@_pass_point_options
def fit(**option_values: Any) -> None:
    """Fit a transformation, or a table of heights, to a file of pass points, or to two lists matched by id."""
    _build_from_pass_points(**option_values)


def _build_from_pass_points(
    files: tuple[Path, ...],
    output: Path,
    report: Path | None,
    as_json: bool,
    description: str,
    method: str = "auto",
    **option_values: Any,
) -> None:
    """Build a mesh or a fit, write its table and its report together, and print its figures."""
    from passpunkt.formats.lists.pass_points import load_pass_points
    from passpunkt.offline.fitting import notes_for_new_table, notes_on_weights
    from passpunkt.offline.making import make_table, recipe_from_options
    from passpunkt.offline.networks import read_list_or_network
    from passpunkt.reports.page import as_html
    from passpunkt.reports.tables import table_report
    from passpunkt.tables.document import encode
    from passpunkt.vias.catalogue import shipped_catalogue

    options = replace(Options.of(option_values, shipped_catalogue()), pass_points=files)
    pass_points, reading_notes = load_pass_points(options, read_list_or_network)
    input_notes = reading_notes + notes_on_weights(pass_points, options)
    # How the pass points were read may explain a refusal, so it is said first. Warnings come last.
    print_notes(note for note in options.accept_notes(input_notes) if not note.is_warning)

    recipe = replace(recipe_from_options(options, pass_points), method=method, description=description)
    with progress_line() as show:

        def show_progress(stage: str, share_done: float) -> None:
            if not options.quiet:
                show(f"{share_done:.0%} {stage}")

        new_table = make_table(pass_points, recipe, show_progress)
    notes = options.accept_notes([*input_notes, *notes_for_new_table(new_table.document)])

    protocol = table_report(output.stem, new_table, input_notes)
    with publish_together() as drafts:
        drafts.open(output).write(encode(new_table.document))
        if report:
            drafts.open(report).write(as_html(protocol, current_filing_options()))
    if as_json or not options.quiet:
        print_results(new_table.summary | notes_to_dict(notes), protocol, as_json)
    print_notes(note for note in notes if note.is_warning or note not in input_notes)


@tables.command()
@click.argument("recipes", type=EXISTING_PATH, required=False)
@click.option("--check", is_flag=True, help="Write nothing; fail if a table differs from what its recipe gives.")
@lang_option
def rebuild(recipes: Path | None, check: bool) -> None:
    """Rebuild every table in RECIPES (by default the shipped ones), and say how far each has moved."""
    from passpunkt.offline.fitting import notes_for_new_table
    from passpunkt.offline.rebuild import rebuild as rebuild_tables
    from passpunkt.vias.catalogue import shipped_folder

    recipes = recipes or shipped_folder()
    if recipes.is_dir():
        recipes /= "recipes.toml"
    rebuilt_tables = rebuild_tables(recipes, not check, _render_protocol)

    for table in rebuilt_tables:
        notes = list(table.notes)
        if table.document["kind"] != "series":
            notes += notes_for_new_table(table.document)
        print_notes(note.at(table.path.stem) for note in notes)
        click.echo(f"{table.path.stem}: {table.change}")

    stale_names = [table.path.stem for table in rebuilt_tables if not table.agrees]
    if check and stale_names:
        raise DataError(
            "these tables are not what their recipes give: {stale}", code="stale-tables", stale=quoted_list(stale_names)
        )


def _render_protocol(name: str, new_table: "NewTable", notes: list[Note]) -> bytes:
    """Return the report on a table as HTML."""
    from passpunkt.reports.page import as_html
    from passpunkt.reports.tables import table_report

    return as_html(table_report(name, new_table, notes), current_filing_options())


@tables.command()
@click.argument("table")
@click.option(
    "--format",
    "export_format",
    type=click.Choice(list(_EXPORT_SUFFIXES)),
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
@click.option("-o", "--output", type=OUTPUT_FILE, help="The file to write. A fit's pipeline needs none.")
@tables_option
def export(
    table: str, export_format: str, spacing: float | None, standalone: bool, output: Path | None, tables: str | None
) -> None:
    """Export TABLE, a name or a file. For tinshift and for a fit, print the PROJ pipeline that reproduces it."""
    from passpunkt.pipeline.export import ExportRequest
    from passpunkt.vias.catalogue import catalogue_of

    if output:
        refuse_misleading_extension(output.name, _EXPORT_SUFFIXES[export_format])
    via = catalogue_of(tables).resolve(table)
    exported = via.export(ExportRequest(export_format, output, spacing, standalone))
    if output:
        write_bytes(output, exported.data)
    if exported.printed:
        click.echo(exported.printed)
    print_notes(exported.notes)
