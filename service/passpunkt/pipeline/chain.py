"""Several vias that act as one, and the words that fix the direction of one of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from passpunkt.crs import System
from passpunkt.pipeline.leg import Ends
from passpunkt.pipeline.via import ChainMember, Via, ViaDescription

_PREFIXES = {False: "forward:", True: "inverse:"}


def split_direction(name: str) -> tuple[str, bool | None]:
    """Return a via's name without `forward:` or `inverse:`, and whether it runs backwards; None if it has neither."""
    for is_inverse, prefix in _PREFIXES.items():
        if name.lower().startswith(prefix):
            return name[len(prefix) :], is_inverse
    return name, None


def _name_with_direction(member: ChainMember) -> str:
    return member.via.name if member.is_inverse is None else _PREFIXES[member.is_inverse] + member.via.name


@dataclass(frozen=True)
class ViaChain(Via):
    """Vias in the order of travel, or a single one with its direction. The planner takes them one by one."""

    name: str
    chained: tuple[ChainMember, ...]
    source = None
    target = None

    def describe(self) -> ViaDescription:
        descriptions = [via.describe() for via, _ in self.chained]
        return ViaDescription(
            "chain",
            is_for_heights=any(description.is_for_heights for description in descriptions),
            needs_epoch=any(description.needs_epoch for description in descriptions),
            has_literal_methods=any(description.has_literal_methods for description in descriptions),
        )

    def members(self) -> Sequence[ChainMember]:
        return self.chained

    def complete_ends(self, source: System | None, target: System | None, inverse: bool) -> Ends:
        """Return the ends of a chain whose open end is a table of pass points. Any other chain needs both named."""
        first, last = self.chained[0], self.chained[-1]
        if len(self.chained) == 1:
            return first.via.complete_ends(source, target, bool(first.is_inverse))
        member_at_open_end = first if target else last
        if member_at_open_end.via.describe().has_pass_points:
            start = first.via.target if first.is_inverse else first.via.source
            end = last.via.source if last.is_inverse else last.via.target
            return source or start, target or end
        return super().complete_ends(source, target, inverse)


def chain_of(members: Sequence[ChainMember]) -> Via:
    """Return the via that runs through these members. A single one that has no direction stands for itself."""
    if len(members) == 1 and members[0].is_inverse is None:
        return members[0].via
    return ViaChain(", ".join(map(_name_with_direction, members)), tuple(members))
