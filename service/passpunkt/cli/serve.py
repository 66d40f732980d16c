"""`passpunkt serve`: the HTTP service."""

import sys

import click

from passpunkt.cli.shared_options import tables_option
from passpunkt.core.errors import UsageError


@click.command()
@click.option("--host", help="The address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), help="[default: 8000]")
@click.option("--workers", type=click.IntRange(1), help="Processes.  [default: one for each core]")
@tables_option
def serve(host: str | None, port: int | None, workers: int | None, tables: str | None) -> None:
    """Run the HTTP service under gunicorn. PASSPUNKT_* variables set the rest."""
    if sys.platform == "win32":
        raise UsageError(
            "the service runs under gunicorn, which needs Linux, WSL or the container; all else works here",
            code="needs-linux",
        )
    from passpunkt.web.server import run_server
    from passpunkt.web.settings import Settings

    run_server(Settings.from_environment(host=host, port=port, workers=workers, tables=tables))
