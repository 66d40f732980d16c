"""What the survey commands share: numbers and lists as options, and point lists as results."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from passpunkt.cli.common import NEW_FILE, holding
from passpunkt.core.atomic import write_bytes

points_output = click.option(
    "-o",
    "--output",
    type=NEW_FILE,
    callback=holding(".csv"),
    metavar="POINTS",
    help="Write the point list here, and not to standard output.",
)


class _Number(click.ParamType):
    """A finite number or a fraction, such as 1/4000."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        above, slash, below = str(value).partition("/")
        try:
            number = float(above) / (float(below) if slash else 1)
        except (ValueError, ZeroDivisionError):
            number = math.nan
        return number if math.isfinite(number) else self.fail(f"{value!r} is not a number", param, ctx)


class Several(click.ParamType):
    """Values separated by commas."""

    name = "list"

    def __init__(self, item: click.ParamType, count: int | None = None) -> None:
        self._item, self._count = item, count

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        items = tuple(self._item.convert(part.strip(), param, ctx) for part in value.split(","))
        return (
            items
            if self._count in (None, len(items))
            else self.fail(f"{value!r} is not {self._count} values with a comma between", param, ctx)
        )


NUMBER, PAIR = _Number(), Several(click.STRING, 2)


def point_list(points: Sequence[Mapping[str, Any]], figures: tuple[str, ...] = (), decimals: int = 4) -> bytes:
    from passpunkt.text.standard_csv import csv_bytes

    columns = ("east", "north", *figures)
    return csv_bytes(
        ("id", *columns),
        (
            [point["id"], *("" if point[name] is None else f"{point[name]:z.{decimals}f}" for name in columns)]
            for point in points
        ),
    )


def deliver(points: bytes, output: Path | None, as_json: bool) -> bool:
    """Returns whether the points took standard output."""
    if output:
        write_bytes(output, points)
    elif not as_json:
        click.echo(points, nl=False)
    return not output
