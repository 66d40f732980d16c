"""The HTTP service. `create_app()` makes the WSGI application; `passpunkt serve` runs it under gunicorn."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flask import Flask

    from passpunkt.web.settings import Settings


def create_app(settings: "Settings | None" = None) -> "Flask":
    """Return the WSGI application, with the given settings or else those of the environment."""
    # The metrics library must not load before `run_server` has told it where workers share their counts.
    from passpunkt.web.app import build_app
    from passpunkt.web.settings import Settings

    return build_app(settings or Settings.from_environment())
