"""The types of the commands' arguments and options: paths, numbers, and lists with commas."""

import math
from pathlib import Path

import click

EXISTING_PATH = click.Path(exists=True, path_type=Path)
"""A file or a folder."""
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)


class _Number(click.ParamType):
    """A finite number or a fraction, such as 1/4000."""

    name = "number"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        numerator, slash, denominator = str(value).partition("/")
        try:
            number = float(numerator)
            if slash:
                number /= float(denominator)
        except (ValueError, ZeroDivisionError):
            number = math.nan
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a number", param, ctx)
        return number


class CommaSeparated(click.ParamType):
    """Values of one type, separated by commas. With a `count`, there must be just so many."""

    name = "list"

    def __init__(self, item_type: click.ParamType, count: int | None = None) -> None:
        self._item_type = item_type
        self._count = count

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> tuple[object, ...]:
        items = tuple(self._item_type.convert(text.strip(), param, ctx) for text in value.split(","))
        if self._count is not None and len(items) != self._count:
            self.fail(f"{value!r} is not {self._count} values with a comma between", param, ctx)
        return items


NUMBER = _Number()
ID_PAIR = CommaSeparated(click.STRING, 2)
