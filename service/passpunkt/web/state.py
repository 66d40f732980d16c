"""What one application holds: its settings, its catalogue, and the routes that have been planned."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from flask import current_app
from werkzeug.exceptions import ServiceUnavailable

from passpunkt import options
from passpunkt.errors import UsageError, quoted
from passpunkt.systems import System, epsg_number, find_system
from passpunkt.tables.catalogue import Catalogue, Via
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.transformer.route import Route
from passpunkt.transformer.transformer import Transformer, route_of
from passpunkt.web.settings import Settings


def system_by_code(code: str) -> System:
    """Over HTTP a system is never a path, a PROJ string or WKT."""
    if epsg_number(code) is None:
        raise UsageError(f"{quoted(code)} is not an EPSG code such as EPSG:31467; /v1/systems?q= finds one")
    return find_system(code)


def systems_by_code(*codes: str | None) -> list[System | None]:
    return [None if code is None else system_by_code(code) for code in codes]


class State:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.catalogue = Catalogue([settings.tables] if settings.tables else [])
        self._bulk_jobs = threading.BoundedSemaphore(settings.bulk_jobs)
        self._planned = lru_cache(maxsize=128)(self._plan)
        # Done now, before the fork, so that the workers share it.
        self.digest = self.catalogue.digest
        for table in self.catalogue.tables.values():
            if isinstance(table, MeshTable):
                table.mesh.prepare(inverse=False)
                table.mesh.prepare(inverse=True)

    def _plan(self, source: str | None, target: str | None, via: str | Via | None, *rest: Any) -> Route:
        through = self.catalogue.resolve(via, files=False) if isinstance(via, str) else via
        chosen = {option.name: value for option, value in zip(options.TRANSFORMER[3:], rest, strict=True)}
        return route_of(Transformer(*systems_by_code(source, target), via=through, tables=self.catalogue, **chosen))

    def route(self, given: dict[str, Any], own_mesh: MeshTable | None = None) -> Route:
        """A request's own mesh is not kept."""
        source, target, via, *rest = (given.get(option.name, option.default) for option in options.TRANSFORMER)
        return self._plan(source, target, own_mesh, *rest) if own_mesh else self._planned(source, target, via, *rest)

    @contextmanager
    def bulk_job(self) -> Iterator[None]:
        """Refuse at once when full: waiting would take a thread from the probes."""
        if not self._bulk_jobs.acquire(blocking=False):
            raise ServiceUnavailable("this worker is running as many large jobs as it may; try again", retry_after=5)
        try:
            yield
        finally:
            self._bulk_jobs.release()


def state() -> State:
    return current_app.extensions["passpunkt"]
