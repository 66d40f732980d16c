"""Which way a request runs through its via. The via's datums fix that, and a request against them is refused."""

from dataclasses import dataclass

from passpunkt.errors import UsageError
from passpunkt.systems import System
from passpunkt.systems.datums import joined
from passpunkt.systems.lookup import base_of
from passpunkt.systems.operations import Operation
from passpunkt.tables.catalogue import Via
from passpunkt.tables.grids import Grid
from passpunkt.tables.pass_table import PassTable
from passpunkt.tables.series_table import SeriesTable


@dataclass(frozen=True)
class Link:
    """One way through a via."""

    entry: System | None
    exit: System | None
    inverse: bool
    accuracy: float | None

    def turned(self) -> "Link":
        return Link(self.exit, self.entry, not self.inverse, self.accuracy)


def _meets(end: System | None, system: System | None) -> bool:
    """A side without a system, such as a site grid, meets only a side without one."""
    return end is system if end is None or system is None else joined(end.datum, system.datum)


def _nearness(system: System | None, end: System | None) -> int:
    """3 for the same system, 2 for the same datum, 1 for ETRS89 and a realisation of it, else 0."""
    if system is None or end is None:
        return 0
    return (system == end) + (system.datum == end.datum) + joined(system.datum, end.datum)


def settle_ends(
    source: System | None, target: System | None, via: Via | None, inverse: bool
) -> tuple[System | None, System | None]:
    """Fill in what `via` implies of a missing source or target."""
    if source and target:
        return source, target
    if via is None or not (isinstance(via, PassTable) or (via.source and via.target)):
        reason = f"{via.name} does not name its systems, so give" if via else "give"
        raise UsageError(f"{reason} both a source and a target system (--from and --to)")
    start, end = (via.target, via.source) if inverse else (via.source, via.target)
    given, expected, opposite = (source, start, end) if source else (target, end, start)
    if not inverse and _nearness(given, opposite) > _nearness(given, expected):
        start, end = end, start
    return source or start, target or end


def links_between(source: System | None, target: System | None, via: Via) -> list[Link]:
    """The ways through `via` that start on the source's datum and end on the target's."""
    if isinstance(via, Grid):
        links = [Link(start, end, False, accuracy) for start, end, accuracy in via.uses]
    else:
        start, end = via.planes if isinstance(via, PassTable) else (via.source, via.target)
        links = [Link(start, end, False, via.accuracy)]
    if not isinstance(via, SeriesTable):
        links += [link.turned() for link in links]
    return [link for link in links if _meets(link.entry, source) and _meets(link.exit, target)]


def _unproven_links(source: System, target: System, grid: Grid) -> list[Link]:
    """The ways that the header of a grid with unknown datums does not rule out."""
    ways = ((False, (source, target)), (True, (target, source)))
    return [Link(base_of(source), base_of(target), inverse, None) for inverse, ends in ways if grid.could_lead(*ends)]


def _half_named_link(source: System | None, target: System | None, table: PassTable, inverse: bool) -> Link:
    """A table does not know one of its systems, or either. There the caller's word is taken."""
    entry, exit_ = table.planes
    fits_forwards = (entry is None or _meets(entry, source)) and (exit_ is None or _meets(exit_, target))
    fits_backwards = (exit_ is None or _meets(exit_, source)) and (entry is None or _meets(entry, target))
    if not fits_backwards if inverse else not (fits_forwards or fits_backwards):
        raise _contradiction(source, target, table)
    backwards = inverse or not fits_forwards
    entry, exit_ = (exit_, entry) if backwards else (entry, exit_)
    return Link(entry or source, exit_ or target, backwards, table.accuracy)


def choose_link(source: System | None, target: System | None, via: Via, inverse: bool) -> Link:
    if isinstance(via, PassTable) and not (via.source and via.target):
        return _half_named_link(source, target, via, inverse)
    assert source is not None and target is not None
    unproven = isinstance(via, Grid) and not via.uses
    links = (
        _unproven_links(source, target, via)
        if isinstance(via, Grid) and unproven
        else links_between(source, target, via)
    )
    if not links:
        raise _contradiction(source, target, via)

    def nearness(link: Link) -> int:
        start, end = (via.target, via.source) if link.inverse else (via.source, via.target)
        exact = (source, target) == (start, end)
        return exact + sum(
            one is not None and one.datum == other.datum for one, other in ((link.entry, source), (link.exit, target))
        )

    # Where both ways fit, the very datums and systems of the via tell them apart; failing that, the flag.
    nearest = [link for link in links if nearness(link) == max(map(nearness, links))]
    if (
        len({link.inverse for link in nearest}) > 1
        and isinstance(via, Operation)
        and via.source.datum != via.target.datum
    ):
        raise UsageError(f"{via.name} leads from {via.source} to {via.target}, but {source} and {target} need no via")
    chosen = next((link for link in nearest if link.inverse == inverse), nearest[0])
    if inverse and not chosen.inverse:
        raise UsageError(
            f"from {source} to {target}, {via.name} runs forwards: leave out inverse, or exchange the systems"
        )
    return chosen


def _called(system: System | None) -> str:
    return f"{system} ({system.crs.name})" if system else "a system without a name"


def _contradiction(source: System | None, target: System | None, via: Via | PassTable) -> UsageError:
    start, end = via.header.systems if isinstance(via, Grid) and not via.uses else (via.source, via.target)
    joins = f"leads from {_called(start)} to {_called(end)}" if start or end else "is made for other ellipsoids"
    return UsageError(f"{via.name} {joins}, so it cannot lead from {_called(source)} to {_called(target)}")
