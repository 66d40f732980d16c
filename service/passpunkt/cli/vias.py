"""`passpunkt vias`: the whole routes that lead from one system to another."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from passpunkt.cli.output import print_listing, print_notes
from passpunkt.cli.parameter_types import EXISTING_FILE
from passpunkt.cli.shared_options import declared_options, json_option, lang_option, tables_option
from passpunkt.core.errors import UsageError
from passpunkt.core.files import Limits, Source
from passpunkt.core.notes import render_text, translate
from passpunkt.options import Options
from passpunkt.options.groups import LIST_OPTIONS

if TYPE_CHECKING:
    from passpunkt.routing.offers import Offer, RouteQuery

_OPTIONS = Options.declared("source", "target", "epoch", "axes", "angles", "source_offset", "source_unit")


@click.command()
@click.argument("file", type=EXISTING_FILE, required=False)
@declared_options(*_OPTIONS, *LIST_OPTIONS)
@tables_option
@lang_option
@json_option
def vias(file: Path | None, tables: str | None, as_json: bool, **option_values: Any) -> None:
    """List the routes between two systems, the best for the points of FILE first.

    Each is whole, for positions and heights. Give what stands in its first column to --via.
    """
    from passpunkt.formats.outline import locate_data
    from passpunkt.reports.page import Table
    from passpunkt.routing.offers import RouteQuery, list_offers
    from passpunkt.routing.refusals import notes_on_offers
    from passpunkt.vias.catalogue import catalogue_of

    catalogue = catalogue_of(tables)
    options = Options.of(option_values, catalogue)
    source, place = options.source, None
    if file:
        with ExitStack() as open_files:
            source, place = locate_data(Source.at(file, open_files), options, Limits())
    if not (source and options.target):
        raise UsageError("give both --from and --to", code="no-system")

    query = RouteQuery(source, options.target, place, options.epoch)
    offers = list_offers(query, catalogue)
    header = ["via", "name", "area", "", "accuracy (m)", "from the best (m)"]
    if query.has_heights:
        header.insert(-1, "heights (m)")
    table = Table(header, [_row(offer, query) for offer in offers], name_columns=4, shows_all_rows=True)
    if offers or as_json:
        print_listing([offer.to_dict() for offer in offers], table, as_json)
    print_notes(notes_on_offers(offers, query, catalogue))


def _row(offer: "Offer", query: "RouteQuery") -> list[str]:
    from passpunkt.reports.page import format_number
    from passpunkt.routing.refusals import remarks_on_place

    remarks = [translate(remark) for remark in remarks_on_place(offer)]
    if offer.positions_only:
        remarks.append(render_text("positions only"))
    if offer.missing_grids:
        remarks.append(render_text("grid missing"))
    if offer.needs_epoch and query.epoch is None:
        remarks.append(render_text("needs an epoch"))
    figures = [offer.accuracy, offer.height_accuracy] if query.has_heights else [offer.accuracy]
    return [
        ",".join(offer.link_names),
        offer.title[:50],
        offer.path.smallest_region.name[:40],
        ", ".join(remarks),
        *(format_number(figure, 2) for figure in [*figures, offer.distance_to_best]),
    ]
