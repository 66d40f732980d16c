"""`passpunkt grids`: the grids and geoids that agencies publish, and their download."""

from typing import TYPE_CHECKING

import click

from passpunkt.cli.output import print_json, print_listing, print_notes, progress_line
from passpunkt.cli.shared_options import json_option, lang_option, tables_option
from passpunkt.core.notes import Note, render_text

if TYPE_CHECKING:
    from passpunkt.grids.listing import GridEntry


class _ListingByDefault(click.Group):
    """A group that takes any words but a command's name as those of its command `list`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["list", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_ListingByDefault, subcommand_metavar="[WORDS]... | fetch NAME...")
def grids() -> None:
    """List grids and geoids, and download them.

    `passpunkt grids Germany` is short for `passpunkt grids list Germany`.
    """


@grids.command("list")
@click.argument("words", nargs=-1)
@tables_option
@lang_option
@json_option
def list_command(words: tuple[str, ...], tables: str | None, as_json: bool) -> None:
    """List the grids that have these words, present or not."""
    from passpunkt.grids.listing import list_grids
    from passpunkt.reports.page import Table
    from passpunkt.vias.catalogue import catalogue_of

    entries = list_grids(words, catalogue_of(tables).grid_files())
    header = ["name", "file", "kind", "publisher", "area", ""]
    table = Table(header, list(map(_row, entries)), name_columns=6, shows_all_rows=True, translated_columns=(2,))
    if entries or as_json:
        print_listing(entries, table, as_json)
    if not entries:
        print_notes([Note("no grid has all these words", code="nothing-found")])


def _row(entry: "GridEntry") -> list[str]:
    if entry["present"]:
        state = render_text("present")
    elif entry["can_be_fetched"]:
        state = render_text("can be fetched")
    else:
        state = render_text("only from its agency")
    return [entry["name"], entry["file"], entry["kind"] or "", entry["publisher"] or "", entry["area"][:40], state]


@grids.command()
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
@lang_option
@json_option
def fetch(names: tuple[str, ...], as_json: bool) -> None:
    """Download grids from PROJ's collection into PROJ's user folder.

    A NAME is any name of a grid, such as BETA2007, or the code of an operation. Each file's checksum is verified.
    PROJ_NETWORK_ENDPOINT names a mirror.
    """
    from passpunkt.grids.download import fetch_grids

    with progress_line() as show:
        fetched = list(fetch_grids(names, lambda name: show(render_text("downloading {file}", file=name))))
    if as_json:
        print_json([{"file": grid.path.name, "path": str(grid.path), "sha256": grid.sha256} for grid in fetched])
        return
    for grid in fetched:
        if grid.was_there:
            click.echo(render_text("{path} is there already", path=grid.path))
        else:
            click.echo(render_text("downloaded {path}", path=grid.path))
