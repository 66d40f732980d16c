"""`passpunkt vias`: the meshes, grids and operations that lead from one datum to another."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli.output import print_listing
from passpunkt.cli.parameter_types import EXISTING_FILE
from passpunkt.cli.shared_options import declared_options, json_option, lang_option, tables_option
from passpunkt.core.errors import UsageError
from passpunkt.core.files import Limits, Source
from passpunkt.options import Options
from passpunkt.options.groups import LIST_OPTIONS

if TYPE_CHECKING:
    from passpunkt.routing.ranking import RankedCandidate


@click.command()
@click.argument("file", type=EXISTING_FILE, required=False)
@declared_options(*Options.declared("source", "target", "axes"), *LIST_OPTIONS)
@tables_option
@lang_option
@json_option
def vias(file: Path | None, tables: str | None, as_json: bool, **option_values: Any) -> None:
    """List what leads from one datum to another, the best for the points of FILE first."""
    from passpunkt.formats.outline import find_system_and_middle
    from passpunkt.reports.page import Table
    from passpunkt.routing.ranking import ranked_vias
    from passpunkt.vias.catalogue import catalogue_of

    catalogue = catalogue_of(tables)
    options = Options.of(option_values, catalogue)
    source = options.source
    middle_point = None
    if file:
        with ExitStack() as open_files:
            source, middle_point = find_system_and_middle(Source.at(file, open_files), options, Limits())
    if not (source and options.target):
        raise UsageError("give both --from and --to", code="no-system")

    candidates = ranked_vias(source, options.target, catalogue, middle_point)
    header = ["via", "description", "area", "", "accuracy (m)", "from the best (m)"]
    rows = [_candidate_row(candidate) for candidate in candidates]
    print_listing(
        candidates, Table(header, rows, name_columns=4, shows_all_rows=True, translated_columns=(1, 3)), as_json
    )


def _candidate_row(candidate: "RankedCandidate") -> list[str]:
    from passpunkt.reports.page import format_number

    return [
        candidate["via"],
        candidate["description"][:50],
        candidate["area"][:40],
        _why_unusable(candidate),
        format_number(candidate["accuracy"], 2),
        format_number(candidate["distance_to_best"], 2),
    ]


def _why_unusable(candidate: "RankedCandidate") -> str:
    """Return why a via cannot transform the file's points, or an empty text if nothing speaks against it."""
    if candidate["missing"]:
        return "grid missing"
    if candidate["covers"] is False:
        return "not here"
    return ""
