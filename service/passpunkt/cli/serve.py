"""`passpunkt serve`."""

import sys
from typing import Any

import click

from passpunkt.cli.common import tables_option
from passpunkt.core.errors import UsageError


@click.command()
@click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="[default: 8000]")
@click.option("--workers", type=click.IntRange(1), help="Processes.  [default: one for each core]")
@tables_option
def serve(**given: Any) -> None:
    """Run the HTTP service under gunicorn. PASSPUNKT_* variables set the rest."""
    if sys.platform == "win32":
        raise UsageError(
            "the service runs under gunicorn, which needs Linux, WSL or the container; all else works here",
            code="needs-linux",
        )
    from passpunkt.web.server import run
    from passpunkt.web.settings import Settings

    run(Settings.from_environment(**given))
