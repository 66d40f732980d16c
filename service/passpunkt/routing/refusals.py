"""The refusal of a job whose vias do not reach its target. It lists the routes that would."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace

from passpunkt.core.errors import DataError, HeightRouteError, PasspunktError, RouteError
from passpunkt.core.notes import MAX_LISTED, Note, join_notes
from passpunkt.crs import System
from passpunkt.crs.datums import datum_code, same_datum
from passpunkt.crs.known_grids import fetch_command
from passpunkt.crs.region import LonLat
from passpunkt.options import RouteOptions
from passpunkt.options.declaration import as_list
from passpunkt.pipeline.via import Via
from passpunkt.routing.offers import Offer, RouteQuery, find_offers
from passpunkt.vias.catalogue import Catalogue

_CODES_OF_WRONG_ROUTES = ("via-needed", "wrong-via", "no-chain")


@dataclass(frozen=True)
class _Listing:
    """The part of a refusal that lists routes, with what it takes to make that anew."""

    query: RouteQuery
    typed_vias: tuple[str, ...]
    """The vias that the caller has written."""
    note: Note


def with_offers(
    error: PasspunktError, options: RouteOptions, catalogue: Catalogue, holder: str | None = None
) -> PasspunktError:
    """Return a refusal of the planner's with the routes on offer after it, if any other route could help.

    `holder` names the data, for a route that fails only because the data has heights.
    """
    listed = _list_other_routes(error, options, catalogue)
    if holder is None:
        return _with_listing(RouteError, error, error.note, *listed) if listed else error
    note = Note(
        "{holder} holds heights. To move the positions alone, give the target without its height system: "
        "{target}. Else {cause}",
        code="two-height-systems",
        holder=holder,
        cause=error.note,
        target=options.target,
    )
    return _with_listing(HeightRouteError, error, note, *listed) if listed else DataError(note, candidates=[])


def _list_other_routes(
    error: PasspunktError, options: RouteOptions, catalogue: Catalogue
) -> tuple[_Listing, list[Offer]] | None:
    """Return the routes on offer with their text; None if the refusal is not one that another route would mend."""
    if not (options.source and options.target and error.note.code in _CODES_OF_WRONG_ROUTES):
        return None
    query = RouteQuery(options.source, options.target, epoch=options.epoch)
    if not query.needs_via:
        return None
    typed_vias = tuple(name for name in as_list(options.stated.get("via", ())) if isinstance(name, str))
    offers = _find_offers(query, typed_vias, catalogue)
    return _Listing(query, typed_vias, _describe_offers(offers, query, catalogue)), offers


def _with_listing(
    error_class: type[RouteError], error: PasspunktError, note: Note, listing: _Listing, offers: list[Offer]
) -> RouteError:
    """Return a refusal that has the facts of `error`, and says `note` and then the listing."""
    between = " " if note.endswith(".") else ". "
    refusal = error_class(join_notes([note, listing.note], between))
    refusal.facts = error.facts | {"candidates": [offer.to_dict() for offer in offers]}
    refusal.listing = listing
    return refusal


def rank_offers(error: RouteError, locate: Callable[[System], LonLat | None], catalogue: Catalogue) -> RouteError:
    """Return a refusal with its routes ranked for where the data lies, which was not known when it was planned.

    `locate` takes the job's source.
    """
    listing = error.listing
    assert isinstance(listing, _Listing)
    place = locate(listing.query.source)
    if place is None:
        return error
    query = replace(listing.query, place=place)
    offers = _find_offers(query, listing.typed_vias, catalogue)
    ranked = replace(listing, query=query, note=_describe_offers(offers, query, catalogue))
    error.listing = ranked
    error.facts["candidates"] = [offer.to_dict() for offer in offers]
    return error.replace_note(error.note.replacing(listing.note, ranked.note))


def _find_offers(query: RouteQuery, typed_vias: tuple[str, ...], catalogue: Catalogue) -> list[Offer]:
    """Return the routes on offer. Those that keep the caller's own tables and files come first."""
    names = [name for text in typed_vias for name, _ in catalogue.split_chain(text)]
    vias: dict[str, Via] = {name: catalogue.resolve(name) for name in names}
    own_vias = {name: via for name, via in vias.items() if via.describe().has_pass_points}
    offers = find_offers(query, catalogue, own_vias)
    return sorted(offers, key=lambda offer: not own_vias.keys() <= set(offer.link_names))


def _describe_offers(offers: list[Offer], query: RouteQuery, catalogue: Catalogue) -> Note:
    """Return the text that lists some routes, each as the command takes it; or else says that there is none."""
    if not offers:
        return _explain_lack_of_routes(query, catalogue)
    lines = [_describe_offer(offer, query) for offer in offers[:MAX_LISTED]]
    if len(offers) > MAX_LISTED:
        lines.append(Note("and {more} more; `passpunkt vias` has all", code="candidate", more=len(offers) - MAX_LISTED))
    heading = Note("These could serve, the best first:", code="candidate")
    if all(offer.covers is False for offer in offers):
        heading = Note(
            "No known route holds where the data lies. Check its system, or make a table from pass points. These "
            "are for other places:",
            code="candidate",
        )
    listing = join_notes([heading, *lines], "\n  ")
    hint = _advise_download(offers)
    return join_notes([listing, hint], "\n") if hint else listing


def notes_on_offers(offers: list[Offer], query: RouteQuery, catalogue: Catalogue) -> list[Note]:
    """Return what there is to say beside a list of routes: why it is empty, or how to get the best one's grids."""
    if not query.needs_via:
        note = Note(
            "{source} and {target} need no via", code="via-not-needed", source=query.source, target=query.target
        )
        return [note]
    whole_routes = [offer for offer in offers if not offer.positions_only]
    hint = _advise_download(whole_routes) if whole_routes else _explain_lack_of_routes(query, catalogue)
    return [hint] if hint else []


def _describe_offer(offer: Offer, query: RouteQuery) -> Note:
    flags = [f"--via {shlex.quote(name)}" for name in offer.link_names]
    if offer.needs_epoch and query.epoch is None:
        flags.append("--epoch YEAR")
    parts = [Note("{flags}  {title}", code="candidate", flags=" ".join(flags), title=offer.title)]
    if offer.moves_positions:
        parts.append(Note("accuracy {accuracy}", code="candidate", accuracy=_spell_accuracy(offer.accuracy)))
    if query.has_heights and offer.height_accuracy != 0:
        parts.append(Note("heights {accuracy}", code="candidate", accuracy=_spell_accuracy(offer.height_accuracy)))
    remarks = remarks_on_place(offer)
    if query.place is None and offer.path.smallest_region.name:
        remarks.append(Note("for {area}", code="candidate", area=offer.path.smallest_region.name))
    if offer.missing_grids:
        labels = ", ".join(grid.label for grid in offer.missing_grids)
        remarks.append(Note("needs the missing grid {missing}", code="candidate", missing=labels))
    return join_notes([join_notes(parts, ", "), *remarks])


def _spell_accuracy(metres: float | None) -> str:
    if metres is None:
        return "unknown"
    return f"{metres:.2g} m" if metres < 100 else f"{metres:.0f} m"


def remarks_on_place(offer: Offer) -> list[Note]:
    """Return what speaks against a route where the data lies."""
    if offer.problem:
        return [offer.problem]
    if offer.covers is False:
        return [Note("not for this place", code="candidate")]
    if offer.made_for:
        return [Note("made for {countries}", code="candidate", countries=", ".join(offer.made_for))]
    return []


def _advise_download(offers: list[Offer]) -> Note | None:
    """Return how to get the grids of the most accurate route for the data, if it lacks any that PROJ hands out."""
    suitable = [
        offer
        for offer in offers
        if (offer.covers, offer.made_for) == (offers[0].covers, offers[0].made_for)
        and not offer.path.is_second_choice
        and all(grid.is_in_collection for grid in offer.missing_grids)
    ]
    best = min(suitable, key=lambda offer: offer.path.error, default=None)
    # Where the data's place is not known, the most accurate route may be one for another province.
    if best is None or not best.missing_grids or best.covers is False or best.made_for:
        return None
    if best.covers is None and any(not offer.missing_grids for offer in offers):
        return None
    return Note(
        "To use the most accurate of them, {via}, first run:\n  {command}",
        code="candidate",
        via=",".join(best.link_names),
        command=fetch_command(best.missing_grids),
    )


def _explain_lack_of_routes(query: RouteQuery, catalogue: Catalogue) -> Note:
    """Return whether it is the positions or the heights that nothing joins, and what can be done."""
    source, target = query.source, query.target
    for_positions = query.without_heights()
    if query.has_heights and (same_datum(source.datum, target.datum) or find_offers(for_positions, catalogue)):
        return Note(
            "Nothing known joins the heights: make a table of heights from benchmarks, or name a grid of heights. "
            "For the positions alone, give the target without its heights.",
            code="no-candidate",
        )
    if datum_code(source.datum) and datum_code(target.datum):
        return Note("Nothing known joins them: make a fit or a mesh from pass points.", code="no-candidate")
    return Note(
        "Nothing known joins them: make a fit or a mesh from pass points or, if the two are one datum under other "
        "names, give via none.",
        code="no-candidate",
    )
