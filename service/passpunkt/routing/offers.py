"""Find the vias that could serve between two systems, and word the refusals that list them."""

from dataclasses import dataclass
from typing import TypedDict

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, advice, join_notes
from passpunkt.crs import System
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.vertical import same_vertical_datum
from passpunkt.pipeline.leg import legs_joining
from passpunkt.pipeline.via import Via
from passpunkt.vias.catalogue import Catalogue


class Candidate(TypedDict):
    """An offer as JSON."""

    via: str
    accuracy: float | None
    kind: str
    description: str
    missing: list[str]


@dataclass(frozen=True, eq=False)
class Offer:
    """A via that could serve, with its accuracy in metres between the two systems in question."""

    via: Via
    accuracy: float | None

    def to_dict(self) -> Candidate:
        description = self.via.describe()
        return Candidate(
            via=self.via.name,
            accuracy=self.accuracy,
            kind="height" if self.via.height_legs() else description.kind,
            description=description.text,
            missing=list(description.missing_files),
        )


def position_offers(source: System, target: System, catalogue: Catalogue) -> list[Offer]:
    """Return the tables, grids and operations that are known to lead from one system to the other, the best first."""
    source, target = as_geographic_3d(source), as_geographic_3d(target)
    offers = []
    for via in catalogue.tables.values():
        legs = legs_joining(via.legs(), source, target)
        if legs and not via.describe().is_exact:
            offers.append(Offer(via, legs[0].accuracy))
    offers += [Offer(via, via.describe().accuracy) for via in catalogue.unlisted_offers(source, target)]
    return sorted(offers, key=_rank)


def height_offers(source: System, target: System, catalogue: Catalogue) -> list[Offer]:
    """Return the vias that could serve between the two vertical systems, the best first.

    If some can be read on the horizontal datum of the source or the target, the others are left out.
    """
    start, end = source.vertical, target.vertical
    if start is None or end is None or same_vertical_datum(start, end):
        return []
    vias = []
    for via in catalogue.tables.values():
        for leg in via.height_legs()[:1]:
            if {leg.start and leg.start.datum, leg.end and leg.end.datum} == {start.datum, end.datum}:
                vias.append(via)
    vias += catalogue.unlisted_height_offers(start, end)
    readable = [via for via in vias if any(map(via.height_legs()[0].is_readable_in, (source, target)))]
    return sorted((Offer(via, via.describe().accuracy) for via in readable or vias), key=_rank)


def _rank(offer: Offer) -> tuple[bool, bool, float]:
    """Return the key that sorts offers: those whose files are at hand first, and then by accuracy."""
    return bool(offer.via.describe().missing_files), offer.accuracy is None, offer.accuracy or 0


def missing_via(source: System, target: System, catalogue: Catalogue) -> UsageError:
    """Return the refusal of a change of datum without a via. It lists those that could serve."""
    candidates = [offer.to_dict() for offer in position_offers(source, target, catalogue)]
    if candidates:
        listing = _listing(Note("These could serve:", code="candidate"), candidates)
    else:
        listing = Note(
            "Nothing known joins them: make a fit or a mesh from pass points or, if the datums may be taken as "
            "equal, give via none.",
            code="no-candidate",
        )
    height_candidates = [offer.to_dict() for offer in height_offers(source, target, catalogue)]
    if height_candidates:
        listing = join_notes([listing, _height_listing(height_candidates)], "\n")
    return UsageError(
        "{source} and {target} lie on different datums, so name a mesh, grid or EPSG operation with via. {offer}",
        code="via-needed",
        advice=advice("via", "NAME"),
        candidates=candidates + height_candidates,
        source=source,
        target=target,
        offer=listing,
    )


def missing_height_via(source: System, target: System, catalogue: Catalogue) -> UsageError:
    """Return the refusal of a change of vertical system without a via. It lists those that could serve."""
    candidates = [offer.to_dict() for offer in height_offers(source, target, catalogue)]
    return UsageError(
        "name a via from {one} to {other}. {offer}",
        code="via-needed",
        advice=advice("via", "NAME"),
        candidates=candidates,
        one=source.vertical,
        other=target.vertical,
        offer=_height_listing(candidates),
    )


def _height_listing(candidates: list[Candidate]) -> Note:
    if not candidates:
        return Note("Nothing known joins the heights: make a table of heights from benchmarks.", code="no-candidate")
    return _listing(Note("For the heights, these could serve:", code="candidate"), candidates)


def _listing(heading: Note, candidates: list[Candidate]) -> Note:
    """Return a heading with one indented line for each candidate."""
    return join_notes([heading, *map(_candidate_line, candidates)], "\n  ")


def _candidate_line(candidate: Candidate) -> Note:
    via = candidate["via"]
    text = candidate["description"] or candidate["kind"]
    accuracy = "unknown" if candidate["accuracy"] is None else f"{candidate['accuracy']:.2g} m"
    if candidate["missing"]:
        return Note(
            "{via}: {text}, accuracy {accuracy} (needs the missing grid {missing})",
            code="candidate",
            via=via,
            text=text,
            accuracy=accuracy,
            missing=", ".join(candidate["missing"]),
        )
    return Note("{via}: {text}, accuracy {accuracy}", code="candidate", via=via, text=text, accuracy=accuracy)
