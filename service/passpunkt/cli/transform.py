"""`passpunkt transform`."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import click

from passpunkt import options
from passpunkt.atomic import replacing
from passpunkt.cli.common import NEW_FILE, declared, note, progress_line, tables_option
from passpunkt.errors import counted


@contextmanager
def _whole_or_nothing(output: Path | None) -> Iterator[IO[bytes]]:
    if output and str(output) != "-" and (output.is_file() or not output.exists()):
        with replacing(output) as sink:
            yield sink
        return
    # A pipe cannot take back what it has been given, so the result waits until it is complete.
    with tempfile.SpooledTemporaryFile(1 << 22) as spool:
        yield spool
        spool.seek(0)
        with click.open_file(str(output or "-"), "wb") as pipe:
            shutil.copyfileobj(spool, pipe, 1 << 20)
            pipe.flush()


def _step(step: dict[str, Any]) -> str:
    name = step.get("table") or step.get("operation") or f"{step['source']} to {step['target']}"
    return f"{step['method']} {name}{' (inverse)' if step.get('inverse') else ''}"


@click.command()
@click.argument("file", type=click.File("rb"), default="-")
@click.option("-o", "--output", type=NEW_FILE, help="Write here, and not to standard output. It may be the input file.")
@declared(*options.TRANSFORMER, *options.FILE)
@tables_option
def transform(file: Any, output: Path | None, tables: str | None, **given: Any) -> None:
    """Transform a point list or GeoJSON, from FILE or standard input. --via may also be a file."""
    from passpunkt.formats.geojson import transform_geojson
    from passpunkt.formats.lists.rewrite import transform_csv
    from passpunkt.formats.options import FileOptions
    from passpunkt.threads import cores
    from passpunkt.transformer.request import Request

    route = Request.of(given, tables).route()
    if file.isatty():
        note(["reading points from the terminal; end them with Ctrl-D"])
    size = os.fstat(file.fileno()).st_size
    with _whole_or_nothing(output) as sink, progress_line() as show:
        if re.match(rb'\s*\{\s*["}]', file.peek(4096)[:4096].translate(None, b"\xef\xbb\xbf\xff\xfe\0")):
            data, summary = transform_geojson(file.read(), route, FileOptions.of(given))
            sink.write(data + b"\n")
        else:

            def progress(done: int, points: int) -> None:
                show(counted(points, "point") + (f", {min(done / size, 1):.0%}" if size else ""))

            summary = transform_csv(file, sink, route, FileOptions.of(given), progress=progress, threads=cores())
    flagged = f", {summary.refused:,} of them refused," if summary.refused else ""
    note(
        [
            *summary.notes,
            f"{counted(summary.points, 'point')}{flagged} by {', '.join(map(_step, summary.steps or route.steps))}",
        ]
    )
