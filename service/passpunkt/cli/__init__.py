"""The `passpunkt` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import click

from passpunkt import __version__, kernels
from passpunkt.cli import adjust, chain, divide, grids, identify, join, serve, systems, tables, transform, vias
from passpunkt.core.atomic import STOP_SIGNALS
from passpunkt.core.errors import PasspunktError, UsageError
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import render_text

_EXIT_FAILURE = 1
_EXIT_BAD_USAGE = 2
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(f"{__version__} (kernels {kernels.STATE})", prog_name="passpunkt")
def passpunkt() -> None:
    """Coordinate transformation for cadastral work."""


for command in (
    serve.serve,
    transform.transform,
    identify.identify,
    systems.systems,
    vias.vias,
    grids.grids,
    tables.tables,
    adjust.adjust,
    join.join,
    chain.chain,
    divide.divide,
):
    passpunkt.add_command(command)


def main() -> None:
    """Run the command, and exit with 0 on success, 1 on bad data and 2 on bad usage."""
    _tune_for_short_runs()
    _install_signal_handlers()
    LANGUAGE.set("en")
    try:
        passpunkt(prog_name="passpunkt")
    except UsageError as error:
        _exit_with_error(_EXIT_BAD_USAGE, error.note)
    except PasspunktError as error:
        _exit_with_error(_EXIT_FAILURE, error.note)
    except OSError as error:
        if error.filename:
            _exit_with_error(_EXIT_FAILURE, f"{error.filename}: {error.strerror}")
        _exit_with_error(_EXIT_FAILURE, error.strerror or error)
    except Exception as error:
        if os.environ.get("PASSPUNKT_DEBUG"):
            raise
        message = f"unexpected {type(error).__name__}: {error} (set PASSPUNKT_DEBUG=1 to see where)"
        _exit_with_error(_EXIT_FAILURE, message)


def _tune_for_short_runs() -> None:
    """Turn off what costs a small job more than it gives: BLAS threads, and most garbage collection."""
    # The matrices here are small or sparse.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading makes many objects and no garbage, and collecting takes a tenth of a small job.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _install_signal_handlers() -> None:
    """Make the signals that stop a program raise an exception, so that a half-written file is removed.

    SIGINT raises one already. A signal that is ignored, as a hang-up is under nohup, stays ignored.
    """
    for signal_number in STOP_SIGNALS:
        if signal_number != signal.SIGINT and signal.getsignal(signal_number) != signal.SIG_IGN:
            signal.signal(signal_number, _exit_on_signal)


def _exit_on_signal(signal_number: int, frame: FrameType | None) -> NoReturn:
    """Exit with the status that a shell gives to a program that this signal has ended."""
    sys.exit(128 + signal_number)


def _exit_with_error(exit_status: int, message: object) -> NoReturn:
    click.echo(render_text("error: {message}", message=message), err=True)
    sys.exit(exit_status)
