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
from passpunkt.systems import System, find_system
from passpunkt.systems.lookup import is_code
from passpunkt.tables.catalogue import Catalogue, Via
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.transformer.request import Request
from passpunkt.web.budget import Budget
from passpunkt.web.settings import Settings


def system_by_code(code: str | System) -> System:
    """Over HTTP a system is never a path, a PROJ string or WKT."""
    if not (isinstance(code, System) or is_code(code)):
        raise UsageError(f"{quoted(code)} is not an EPSG code such as EPSG:31467; /v1/systems?q= finds one")
    return find_system(code)


class State:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.catalogue = Catalogue([settings.tables] if settings.tables else [])
        self._bulk_jobs = threading.BoundedSemaphore(settings.bulk_jobs)
        self.budget = Budget(settings.memory_budget, settings.idle_timeout)
        self._planned = lru_cache(maxsize=128)(self._plan)
        # Done now, before the fork, so that the workers share it.
        self.digest = self.catalogue.digest
        for table in self.catalogue.tables.values():
            if isinstance(table, MeshTable):
                table.mesh.prepare(inverse=False)
                table.mesh.prepare(inverse=True)

    def _plan(self, *values: Any) -> Request:
        given = {option.name: value for option, value in zip(options.TRANSFORMER, values, strict=True)}
        return Request.of(given, self.catalogue, system_by_code, files=False)

    def request(self, given: dict[str, Any], own_table: Via | None = None) -> Request:
        """A request's own table is not kept."""
        if own_table:
            return Request.of(given | {"via": own_table}, self.catalogue, system_by_code)
        return self._planned(*[given.get(option.name, option.default) for option in options.TRANSFORMER])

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
