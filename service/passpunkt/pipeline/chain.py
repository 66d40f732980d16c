"""Several vias that act as one."""

from collections.abc import Sequence
from dataclasses import dataclass

from passpunkt.crs import System
from passpunkt.pipeline.leg import Ends
from passpunkt.pipeline.via import Via, ViaDescription


@dataclass(frozen=True)
class ViaChain(Via):
    """Several vias, in the order of travel. The planner takes them link by link."""

    name: str
    vias: tuple[Via, ...]
    source = None
    target = None

    @classmethod
    def of(cls, vias: Sequence[Via]) -> "ViaChain":
        """Return the chain of these vias, named after all of them."""
        return cls(", ".join(via.name for via in vias), tuple(vias))

    def describe(self) -> ViaDescription:
        descriptions = [via.describe() for via in self.vias]
        return ViaDescription(
            "chain",
            is_for_heights=any(description.is_for_heights for description in descriptions),
            needs_epoch=any(description.needs_epoch for description in descriptions),
            has_literal_methods=any(description.has_literal_methods for description in descriptions),
        )

    def links(self) -> Sequence[Via]:
        return self.vias

    def complete_ends(self, source: System | None, target: System | None, inverse: bool) -> Ends:
        """Return the ends of a chain whose open end is a table of pass points. Any other chain needs both named."""
        first, last = self.vias[0], self.vias[-1]
        link_at_open_end = first if target else last
        if link_at_open_end.describe().has_pass_points:
            return source or first.source, target or last.target
        return super().complete_ends(source, target, inverse)
