"""Keep planned routes for use again, within a job, a batch of files or the service."""

from collections.abc import Callable
from functools import lru_cache

from passpunkt.options import RouteOptions
from passpunkt.routing.route import Route

RouteSource = Callable[[RouteOptions], Route]
"""Returns the route for some options, by planning it or from a cache."""


class RouteCache:
    """A source of routes that plans each only once. Options that do not bear on the steps make no difference."""

    def __init__(self, plan: RouteSource, size: int | None = None) -> None:
        """Keep the `size` routes that were used last, or all of them."""
        self._plan = lru_cache(maxsize=size)(plan)

    def __call__(self, options: RouteOptions) -> Route:
        # A refusal repeats the vias as they were typed. That is no part of the key.
        typed = {"via": options.stated["via"]} if "via" in options.stated else {}
        return self._plan(RouteOptions(typed, **options.route_values()))
