"""The `passpunkt` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import signal
import sys
from typing import NoReturn

import click

from passpunkt import __version__, kernels
from passpunkt.cli import adjust, chain, divide, finding, identify, join, serve, tables, transform
from passpunkt.core.atomic import STOPS
from passpunkt.core.errors import PasspunktError, UsageError
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import words

_COLLECT_AFTER = 200_000


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(f"{__version__} (kernels {kernels.STATE})", prog_name="passpunkt")
def passpunkt() -> None:
    """Coordinate transformation for cadastral work."""


for command in (
    serve.serve,
    transform.transform,
    identify.identify,
    finding.systems,
    finding.vias,
    tables.tables,
    adjust.adjust,
    join.join,
    chain.chain,
    divide.divide,
):
    passpunkt.add_command(command)


def _stop(code: int, message: object) -> NoReturn:
    click.echo(words("error: {message}", message=message), err=True)
    sys.exit(code)


def main() -> None:
    """Exit 0 is success, 1 is bad data, 2 is bad usage."""
    # The matrices here are small or sparse: a pool of BLAS threads costs more than it gives.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading makes many objects and no garbage, and collecting takes a tenth of a small job.
    gc.set_threshold(_COLLECT_AFTER)
    LANGUAGE.set("en")
    atexit.register(gc.freeze)
    # Leaving by an exception lets a half-written file be removed.
    # Under nohup a hang-up stays ignored.
    for stop in (one for one in STOPS if one != signal.SIGINT and signal.getsignal(one) != signal.SIG_IGN):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    try:
        passpunkt(prog_name="passpunkt")
    except PasspunktError as error:
        _stop(2 if isinstance(error, UsageError) else 1, error.note)
    except OSError as error:
        _stop(1, f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
    except Exception as error:
        if os.environ.get("PASSPUNKT_DEBUG"):
            raise
        _stop(1, f"unexpected {type(error).__name__}: {error} (set PASSPUNKT_DEBUG=1 to see where)")
