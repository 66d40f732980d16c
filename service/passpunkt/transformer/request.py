"""A transformation as it was asked for. A data set gets a route for each source that it declares."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from passpunkt.systems import System, find_system
from passpunkt.tables.catalogue import Catalogue, Via, shipped_catalogue
from passpunkt.transformer.choices import Choices
from passpunkt.transformer.links import settle_ends
from passpunkt.transformer.route import Route


@dataclass(frozen=True, eq=False)
class Request:
    source: System | None
    target: System | None
    via: Via | None
    choices: Choices
    catalogue: Catalogue
    _routes: dict[tuple[System | None, str | None], Route] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        given: dict[str, Any],
        tables: str | os.PathLike[str] | Catalogue | None = None,
        find: Callable[[Any], System] = find_system,
        files: bool = True,
    ) -> "Request":
        """From the options as a door has them. `files` says whether `via` may be a path."""
        catalogue = tables if isinstance(tables, Catalogue) else Catalogue([tables]) if tables else shipped_catalogue()
        via = given.get("via")
        via = via if via is None or isinstance(via, Via) else catalogue.resolve(str(via), files)
        source, target = (None if given.get(side) is None else find(given[side]) for side in ("source", "target"))
        return cls(source, target, via, Choices.of(given), catalogue)

    @cached_property
    def without_via(self) -> "Request":
        return Request(self.source, self.target, None, replace(self.choices, inverse=False), self.catalogue)

    def route(self, declared: System | None = None) -> Route:
        """From the system that the data declares, or else from the one that was asked for."""
        source = declared or self.source
        key = source, source.height if source else None
        if key not in self._routes:
            ends = settle_ends(source, self.target, self.via, self.choices.inverse)
            self._routes[key] = Route(*ends, self.via, self.choices, self.catalogue)
        return self._routes[key]
