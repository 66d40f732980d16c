"""What one application holds: its settings, its catalogue, and the routes that have been planned."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache, partial
from typing import Any

from flask import current_app
from werkzeug.exceptions import ServiceUnavailable

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs import System
from passpunkt.crs.lookup import is_code
from passpunkt.options import Options, RouteOptions
from passpunkt.pipeline.via import Via
from passpunkt.routing.route import Route
from passpunkt.routing.route_cache import RouteCache
from passpunkt.vias.catalogue import Catalogue
from passpunkt.web.budget import Budget
from passpunkt.web.runners import Runners
from passpunkt.web.settings import Settings


class ServedCatalogue(Catalogue):
    """Over HTTP a system or a via is never a path, a PROJ string or WKT."""

    opens_files = False

    def __init__(self, folders: list[str]) -> None:
        super().__init__(folders)
        self._resolved = lru_cache(maxsize=128)(super().resolve)

    def system(self, name: object) -> System:
        if not is_code(str(name)):
            raise UsageError(
                "{name} is not an EPSG code such as EPSG:31467; /v1/systems?q= finds one",
                code="unknown-system",
                name=quoted(name),
            )
        return super().system(name)

    def resolve(self, via: object) -> Via:
        return self._resolved(via)


class State:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.catalogue = ServedCatalogue([settings.tables] if settings.tables else [])
        self._bulk_jobs = threading.BoundedSemaphore(settings.bulk_jobs)
        self._uploads = threading.BoundedSemaphore(settings.uploads)
        self.runners: Runners | None = None
        self.budget = Budget(settings.memory_budget, settings.idle_timeout)
        self._routes = RouteCache(partial(Route, catalogue=self.catalogue), size=128)
        # Done now, before the fork, so that the workers share it.
        self.digest = self.catalogue.digest
        for table in self.catalogue.tables.values():
            table.warm_up()

    def options(self, given: Mapping[str, Any]) -> Options:
        return Options.of(given, self.catalogue)

    def route(self, options: RouteOptions) -> Route:
        """Return the route for these options. One through a request's own table is not kept."""
        via = options.via
        if via and via.describe().has_pass_points and self.catalogue.tables.get(via.name) is not via:
            return Route(options, self.catalogue)
        return self._routes(options)

    def bulk_job(self) -> AbstractContextManager[None]:
        return _place_among(self._bulk_jobs, "this worker is running as many large jobs as it may; try again")

    def upload(self) -> AbstractContextManager[None]:
        return _place_among(self._uploads, "this worker is taking as many uploads as it may; try again")


@contextmanager
def _place_among(places: threading.BoundedSemaphore, refusal: str) -> Iterator[None]:
    """Refuse at once when full: waiting would take a thread from the probes."""
    if not places.acquire(blocking=False):
        raise ServiceUnavailable(refusal, retry_after=5)
    try:
        yield
    finally:
        places.release()


def state() -> State:
    return current_app.extensions["passpunkt"]
