"""What one application holds: its settings, its catalogue, its limits, and the routes that have been planned."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache, partial
from typing import Any

from flask import Flask, current_app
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
from passpunkt.web.memory_budget import MemoryBudget, ReserveMemory
from passpunkt.web.runners import RunnerPool
from passpunkt.web.settings import RETRY_AFTER, Settings

EXTENSION_NAME = "passpunkt"
"""The key of the state among the Flask application's extensions."""


class HttpCatalogue(Catalogue):
    """The catalogue as HTTP clients see it: a system or a via is never a path, a PROJ string or WKT."""

    opens_files = False

    def __init__(self, folders: list[str]) -> None:
        super().__init__(folders)
        self._cached_resolve = lru_cache(maxsize=128)(super().resolve)

    def system(self, name: object) -> System:
        """Return the system with this code, and refuse any other way to name one."""
        if not is_code(str(name)):
            raise UsageError(
                "{name} is not an EPSG code such as EPSG:31467; /v1/systems?q= finds one",
                code="unknown-system",
                name=quoted(name),
            )
        return super().system(name)

    def resolve(self, via: object) -> Via:
        """Return the via with this name. The same name gives the same object, so that its routes are found again."""
        return self._cached_resolve(via)


class ServiceState:
    """What the requests of one worker share. It is made before the fork, so each worker has a copy."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.catalogue = HttpCatalogue([settings.tables] if settings.tables else [])
        self.runners: RunnerPool | None = None
        """None where jobs run in this very process: in a runner, and without `passpunkt serve`."""
        self.reserve_in_worker: ReserveMemory | None = None
        """In a runner, the way to reserve memory from its worker, which keeps the one budget."""
        self._memory_budget = MemoryBudget(settings.memory_budget, settings.idle_timeout)
        self._bulk_job_slots = threading.BoundedSemaphore(settings.bulk_jobs)
        self._upload_slots = threading.BoundedSemaphore(settings.uploads)
        self._route_cache = RouteCache(partial(Route, catalogue=self.catalogue), size=128)
        # Done now, before the fork, so that the workers share it.
        self.digest = self.catalogue.digest
        for table in self.catalogue.tables.values():
            table.warm_up()

    def parse_options(self, parameters: Mapping[str, Any]) -> Options:
        """Return the options among a request's validated parameters."""
        return Options.of(parameters, self.catalogue)

    def plan_route(self, options: RouteOptions) -> Route:
        """Return the route for these options. One through a request's own table is not kept."""
        via = options.via
        if via and via.describe().has_pass_points and self.catalogue.tables.get(via.name) is not via:
            return Route(options, self.catalogue)
        return self._route_cache(options)

    @contextmanager
    def memory_reservation(self) -> Iterator[ReserveMemory]:
        """Yield the function by which one request reserves memory, which it holds until the end."""
        if self.reserve_in_worker:
            yield self.reserve_in_worker
        else:
            with self._memory_budget.reservation() as reserve:
                yield reserve

    def bulk_job_slot(self) -> AbstractContextManager[None]:
        """Return a context that counts as one of the worker's large jobs."""
        refusal = ServiceUnavailable(
            "this worker is running as many large jobs as it may; try again", retry_after=RETRY_AFTER
        )
        return _hold_slot(self._bulk_job_slots, refusal)

    def upload_slot(self) -> AbstractContextManager[None]:
        """Return a context that counts as one of the worker's uploads."""
        refusal = ServiceUnavailable(
            "this worker is taking as many uploads as it may; try again", retry_after=RETRY_AFTER
        )
        return _hold_slot(self._upload_slots, refusal)


@contextmanager
def _hold_slot(slots: threading.BoundedSemaphore, refusal: ServiceUnavailable) -> Iterator[None]:
    """Hold one of the slots, or raise the refusal at once if none is free: waiting would take a probe's thread."""
    if not slots.acquire(blocking=False):
        raise refusal
    try:
        yield
    finally:
        slots.release()


def state_of(app: Flask) -> ServiceState:
    return app.extensions[EXTENSION_NAME]


def current_state() -> ServiceState:
    """Return the state of the application that is handling the present request."""
    return state_of(current_app)
