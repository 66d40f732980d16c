"""`passpunkt identify`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from passpunkt.cli import common
from passpunkt.core.files import Limits, Source
from passpunkt.options import Options
from passpunkt.options.groups import LIST_COLUMNS


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@common.declared(*Options.declared("near", "axes"), *LIST_COLUMNS)
@common.lang_option
@common.json_option
def identify(file: Path, as_json: bool, **given: Any) -> None:
    """List the systems that put the points of FILE near a place that you know."""
    from passpunkt.crs.identify import doubts_about
    from passpunkt.formats.outline import identify_file
    from passpunkt.reports.page import Report, Section, Table
    from passpunkt.vias.catalogue import shipped_catalogue

    with ExitStack() as held:
        found = identify_file(Source.at(file, held), Options.of(given, shipped_catalogue()), Limits())
    rows = [[one["code"], one["name"], one["axes"], one["near"], f"{one['distance_km']:.1f}"] for one in found]
    listing = Table(["system", "name", "order", "near", "km"], rows, names=4)
    common.show(found, Report("", [Section("", [listing], brief=True)]), as_json)
    common.note(doubts_about(found))
