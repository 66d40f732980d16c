"""`passpunkt systems` and `passpunkt vias`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.core.errors import UsageError
from passpunkt.core.files import Limits, Source
from passpunkt.options import Options
from passpunkt.options.groups import LIST_COLUMNS


@click.command()
@click.argument("words", nargs=-1, required=True)
@click.option("--at", metavar="LON,LAT", help="Put the systems of this place first. A town's name serves too.")
@click.option("--limit", type=click.IntRange(1, 1000), default=20, show_default=True)
@common.lang_option
@common.json_option
def systems(words: tuple[str, ...], at: str | None, limit: int, as_json: bool) -> None:
    """Search the systems by name, code or country, such as UTM32 or GK 3."""
    from passpunkt.crs.search import search
    from passpunkt.reports.page import Report, Section, Table

    found = search(" ".join(words), limit, at)
    listing = Table(
        ["system", "name", "area"], [[one["code"], one["name"], one["area"][:60]] for one in found], 3, True
    )
    common.show(found, Report("", [Section("", [listing], brief=True)]), as_json)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path), required=False)
@common.declared(*Options.declared("source", "target", "axes"), *LIST_COLUMNS)
@common.tables_option
@common.lang_option
@common.json_option
def vias(file: Path | None, tables: str | None, as_json: bool, **given: Any) -> None:
    """List what leads from one datum to another, the best for the points of FILE first."""
    from passpunkt.formats.outline import middle_of
    from passpunkt.reports.page import Report, Section, Table, figure
    from passpunkt.routing.ranking import ranked_vias
    from passpunkt.vias.catalogue import catalogue_of

    options = Options.of(given, catalogue := catalogue_of(tables))
    with ExitStack() as held:
        source, point = middle_of(Source.at(file, held), options, Limits()) if file else (options.source, None)
    if not (source and options.target):
        raise UsageError("give both --from and --to", code="no-system")
    found = ranked_vias(source, options.target, catalogue, point)
    rows = [
        [
            one["via"],
            one["description"][:50],
            one["area"][:40],
            "grid missing" if one["missing"] else "not here" if one["covers"] is False else "",
        ]
        + [figure(one[key], 2) for key in ("accuracy", "distance_to_best")]
        for one in found
    ]
    listing = Table(["via", "description", "area", "", "accuracy (m)", "from the best (m)"], rows, 4, True, (1, 3))
    common.show(found, Report("", [Section("", [listing], brief=True)]), as_json)
