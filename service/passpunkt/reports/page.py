"""The parts of a report, and its two forms. Pictures are drawn only when a form needs them."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from passpunkt import __version__
from passpunkt.files import Fingerprint
from passpunkt.reports.drawing import Picture, render

_ROWS_IN_TEXT = 30
_ROWS_IN_HTML = 30_000


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    """How many columns at the left hold names; the rest hold figures."""
    whole: bool = False
    """Whether a terminal shows every row."""


@dataclass(frozen=True)
class Alert:
    """A paragraph that must not be missed."""

    warning: str


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[str | Alert | Table | Picture]
    brief: bool = False
    """Whether a terminal shows it too."""
    printed: bool = True
    """False for what only a terminal shows."""


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]

    @property
    def picture(self) -> Picture:
        """The first."""
        return next(part for section in self.sections for part in section.parts if isinstance(part, Picture))


def figure(value: float | None, decimals: int, factor: float = 1.0, signed: bool = False) -> str:
    return "-" if value is None else f"{value * factor:{'+' if signed else ''}z.{decimals}f}"


def facts(*rows: Sequence[str] | None) -> Table:
    """Names with their values. A row may be None, and is then left out."""
    return Table(["", ""], [row for row in rows if row], names=2, whole=True)


def record(files: Sequence[Fingerprint], *more: Sequence[str] | None) -> Section:
    """What makes a report fit to be filed: who computed it, when, and from which files."""
    made = facts(["Program", f"passpunkt {__version__}"], ["Date", date.today().isoformat()], *more)
    return Section(
        "Record", [made, Table(["File", "SHA-256"], [[one["name"], one["sha256"]] for one in files], names=2)]
    )


def printable(text: str) -> str:
    """A user's name must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _columns(table: Table) -> str:
    shown = table.rows if table.whole else table.rows[:_ROWS_IN_TEXT]
    rows = [[printable(cell) for cell in row] for row in (table.header, *shown) if any(row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if place < table.names else '>'}{width}" for place, width in enumerate(widths)]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
    if len(shown) < len(table.rows):
        lines.append(f"and {len(table.rows) - len(shown)} more; --json has all")
    return "\n".join(lines)


def as_text(report: Report) -> str:
    """The brief sections, without their pictures."""
    blocks = []
    for part in (part for section in report.sections if section.brief for part in section.parts):
        if isinstance(part, str):
            blocks.append(printable(part))
        elif isinstance(part, Alert):
            blocks.append(printable(part.warning))
        elif isinstance(part, Table) and part.rows:
            blocks.append(_columns(part))
    return "\n\n".join(blocks)


def as_html(report: Report) -> bytes:
    """One page that needs no other file."""
    import jinja2

    def source(picture: Picture) -> str:
        return "data:image/png;base64," + base64.b64encode(render(picture, "png")).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("passpunkt.reports", "."), autoescape=True, trim_blocks=True
    )
    return (
        environment.get_template("report.html")
        .render(report=report, source=source, most=_ROWS_IN_HTML)
        .encode(errors="replace")
    )
