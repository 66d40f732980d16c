"""`passpunkt identify`: the search for the system that a file's points are in."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from passpunkt.cli.output import print_listing, print_notes
from passpunkt.cli.parameter_types import EXISTING_FILE
from passpunkt.cli.shared_options import declared_options, json_option, lang_option
from passpunkt.core.files import Limits, Source
from passpunkt.options import Options
from passpunkt.options.groups import LIST_OPTIONS


@click.command()
@click.argument("file", type=EXISTING_FILE)
@declared_options(*Options.declared("near", "axes"), *LIST_OPTIONS)
@lang_option
@json_option
def identify(file: Path, as_json: bool, **option_values: Any) -> None:
    """List the systems that put the points of FILE near a place that you know."""
    from passpunkt.crs.identify import identification_notes
    from passpunkt.formats.outline import identify_file
    from passpunkt.reports.page import Table
    from passpunkt.vias.catalogue import shipped_catalogue

    with ExitStack() as open_files:
        source = Source.at(file, open_files)
        systems = identify_file(source, Options.of(option_values, shipped_catalogue()), Limits())
    rows = [
        [system["code"], system["name"], system["axes"], system["near"], f"{system['distance_km']:.1f}"]
        for system in systems
    ]
    print_listing(systems, Table(["system", "name", "order", "near", "km"], rows, name_columns=4), as_json)
    print_notes(identification_notes(systems))
