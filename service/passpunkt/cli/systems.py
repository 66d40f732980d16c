"""`passpunkt systems`: the search for a coordinate reference system."""

import click

from passpunkt.cli.output import print_listing
from passpunkt.cli.shared_options import json_option, lang_option
from passpunkt.core.notes import Note, quoted, translate


@click.command()
@click.argument("words", nargs=-1, required=True)
@click.option("--at", metavar="LON,LAT", help="Put the systems of this place first. A town's name serves too.")
@click.option("--limit", type=click.IntRange(1, 1000), default=20, show_default=True)
@lang_option
@json_option
def systems(words: tuple[str, ...], at: str | None, limit: int, as_json: bool) -> None:
    """Search the systems by name, code or country, such as UTM32 or GK 3."""
    from passpunkt.crs.search import search
    from passpunkt.reports.page import Table

    matches = search(" ".join(words), limit, at)
    if not matches and not as_json:
        nothing = Note(
            "no system was found for {words}; try fewer words, or a code",
            code="nothing-found",
            words=quoted(" ".join(words)),
        )
        click.echo(translate(nothing), err=True)
        return
    rows = [[system["code"], system["name"], system["area"][:60]] for system in matches]
    print_listing(matches, Table(["system", "name", "area"], rows, name_columns=3, shows_all_rows=True), as_json)
