"""The parts of a report, and its two forms. Pictures are drawn only when a form needs them."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from passpunkt import __version__
from passpunkt.core.files import Fingerprint
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import translate, words
from passpunkt.options.groups import FilingOptions
from passpunkt.reports.drawing import Picture, render

_ROWS_IN_TEXT = 30
_ROWS_IN_HTML = 30_000
_ROWS_IN_PLACE, _ROWS_ON_THE_FIRST_PAGE = 40, 24


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    """How many columns at the left hold names; the rest hold figures."""
    whole: bool = False
    """Whether a terminal shows every row."""
    translated: tuple[int, ...] = ()
    """The columns that hold our own words, and are put into the reader's language. Others may hold users' names."""

    @property
    def labels(self) -> list[str]:
        return list(map(translate, self.header))

    def cells(self, row: Sequence[str]) -> list[str]:
        return [translate(cell) if place in self.translated else cell for place, cell in enumerate(row)]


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
    files: Sequence[str] = ()
    """Names that the first page repeats."""


@dataclass(frozen=True)
class Report:
    """Its first section makes the first page, which stands alone."""

    title: str
    sections: Sequence[Section]
    verdict: str = ""
    """By default, whether the first section warns of anything."""

    @property
    def picture(self) -> Picture:
        """The first."""
        return next(part for section in self.sections for part in section.parts if isinstance(part, Picture))


def sentence(note: str) -> str:
    text = translate(note)
    return f"{text[:1].upper()}{text[1:]}."


def figure(value: float | None, decimals: int, factor: float = 1.0, signed: bool = False) -> str:
    return "-" if value is None else f"{value * factor:{'+' if signed else ''}z.{decimals}f}"


def facts(*rows: Sequence[str] | None) -> Table:
    """Names with their values. A row may be None, and is then left out."""
    return Table(["", ""], [row for row in rows if row], names=2, whole=True, translated=(0, 1))


def record(files: Sequence[Fingerprint], *more: Sequence[str] | None) -> Section:
    """What makes a report fit to be filed: who computed it, when, and from which files."""
    made = facts(["Program", f"passpunkt {__version__}"], ["Date", date.today().isoformat()], *more)
    return Section(
        "Record",
        [made, Table(["File", "SHA-256"], [[one["name"], one["sha256"]] for one in files], names=2)],
        files=[one["name"] for one in files if not one["name"].endswith(words("this table"))],
    )


def printable(text: str) -> str:
    """A user's name must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _columns(table: Table) -> str:
    shown = table.rows if table.whole else table.rows[:_ROWS_IN_TEXT]
    rows = [list(map(printable, row)) for row in (table.labels, *map(table.cells, shown)) if any(row)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if place < table.names else '>'}{width}" for place, width in enumerate(widths)]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
    if len(shown) < len(table.rows):
        lines.append(words("and {rows} more; --json has all", rows=len(table.rows) - len(shown)))
    return "\n".join(lines)


def as_text(report: Report) -> str:
    """The brief sections, without their pictures."""
    blocks = []
    for part in (part for section in report.sections if section.brief for part in section.parts):
        if isinstance(part, str):
            blocks.append(printable(translate(part)))
        elif isinstance(part, Alert):
            blocks.append(printable(translate(part.warning)))
        elif isinstance(part, Table) and part.rows:
            blocks.append(_columns(part))
    return "\n\n".join(blocks)


def _with_appendix(sections: list[Section]) -> tuple[list[Section], list[Section]]:
    """Long tables go to the end, and leave a line that says where."""
    body, appendix = list[Section](), list[Section]()
    for section in sections:
        parts = list(section.parts)
        for place, part in enumerate(parts):
            if isinstance(part, Table) and len(part.rows) > (_ROWS_IN_PLACE if body else _ROWS_ON_THE_FIRST_PAGE):
                number = len(appendix) + 1
                appendix.append(
                    Section(words("Appendix {number}: {heading}", number=number, heading=section.heading), [part])
                )
                parts[place] = words(
                    "The {count:,} rows are in appendix {number}.", count=len(part.rows), number=number
                )
        body.append(replace(section, parts=parts))
    return body, appendix


def _head(report: Report, filing: FilingOptions) -> Table:
    files = [name for section in report.sections for name in section.files]
    more = words(" and {count} more", count=len(files) - 8) if files[8:] else ""
    filed = [
        ["Office", filing.office or ""],
        ["Job number", filing.job_number or ""],
        ["Surveyor", filing.surveyor or ""],
    ]
    return replace(facts(*filed, ["Files", "; ".join(files[:8]) + more] if files else None), translated=(0,))


def as_html(report: Report, filing: FilingOptions | None = None) -> bytes:
    """One page that needs no other file."""
    import jinja2

    body, appendix = _with_appendix([section for section in report.sections if section.printed])
    warns = any(isinstance(part, Alert) for part in body[0].parts)
    verdict = report.verdict or (
        words("Review the warnings above before signing.") if warns else words("No check found a fault.")
    )

    def source(picture: Picture) -> str:
        return "data:image/png;base64," + base64.b64encode(render(picture, "png")).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("passpunkt.reports", "."), autoescape=True, trim_blocks=True
    )
    return (
        environment.get_template("report.html")
        .render(
            title=translate(report.title),
            head=_head(report, filing or FilingOptions()),
            sections=body,
            appendix=appendix,
            verdict=verdict,
            source=source,
            most=_ROWS_IN_HTML,
            words=words,
            spoken=translate,
            language=LANGUAGE.get(),
        )
        .encode(errors="replace")
    )
