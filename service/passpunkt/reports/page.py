"""The parts of a report, and its two forms: text for a terminal, and one HTML page.

Headings, paragraphs and table headers are written in English, and are translated when the report is rendered. Pictures
are drawn only when a form needs them.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from passpunkt import __version__
from passpunkt.core.files import Fingerprint
from passpunkt.core.language import LANGUAGE
from passpunkt.core.notes import render_text, translate
from passpunkt.options.groups import FilingOptions
from passpunkt.reports.drawing import Picture, render_picture

RECORD_HEADING = "Record"

# The limits below are our own choices, for a screen and for A4 paper.
_MAX_ROWS_IN_TEXT = 30
_MAX_ROWS_IN_HTML = 30_000
_MAX_ROWS_IN_A_SECTION = 40
"""A longer table moves to the appendix."""
_MAX_ROWS_ON_THE_FIRST_PAGE = 24
_MAX_FILES_ON_THE_FIRST_PAGE = 8


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells under a header. A header of empty strings is not shown."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    name_columns: int = 1
    """How many columns at the left hold names, and are aligned left. The rest hold numbers."""
    shows_all_rows: bool = False
    """Whether a terminal shows every row."""
    translated_columns: tuple[int, ...] = ()
    """The columns that hold our own words, and are put into the reader's language. Others may hold users' names."""

    @property
    def translated_header(self) -> list[str]:
        """The header in the reader's language."""
        return [translate(title) for title in self.header]

    def is_name_column(self, column: int) -> bool:
        """Return whether the column at this index holds names, and not numbers."""
        return column < self.name_columns

    def translate_row(self, row: Sequence[str]) -> list[str]:
        """Return a row's cells, with those that hold our own words in the reader's language."""
        return [translate(cell) if column in self.translated_columns else cell for column, cell in enumerate(row)]


@dataclass(frozen=True)
class Alert:
    """A paragraph that must not be missed."""

    warning: str


@dataclass(frozen=True)
class Section:
    """A heading with the paragraphs, alerts, tables and pictures under it."""

    heading: str
    parts: Sequence[str | Alert | Table | Picture]
    is_in_terminal: bool = False
    """Whether a terminal shows it."""
    is_in_html: bool = True
    """Whether the HTML page shows it."""
    file_names: Sequence[str] = ()
    """The names of files that the first page repeats."""


@dataclass(frozen=True)
class Report:
    """A title and its sections. The first section makes the first page, which is signed and can be filed alone."""

    title: str
    sections: Sequence[Section]
    conclusion: str = ""
    """The sentence above the signature. By default it says whether the first section warns of anything."""

    @property
    def first_picture(self) -> Picture:
        """The picture that `--plot` writes."""
        return next(part for section in self.sections for part in section.parts if isinstance(part, Picture))

    def with_warnings(self, warnings: Sequence[str]) -> "Report":
        """Return the report with these warnings at the head of its first page. A terminal prints them apart."""
        if not warnings:
            return self
        index, first = next((index, section) for index, section in enumerate(self.sections) if section.is_in_html)
        alerts = [Alert(as_sentence(warning)) for warning in warnings]
        on_page = replace(first, parts=[*alerts, *first.parts], is_in_terminal=False)
        in_terminal = replace(first, is_in_html=False, file_names=())
        return replace(self, sections=[*self.sections[:index], on_page, in_terminal, *self.sections[index + 1 :]])


def as_sentence(note: str) -> str:
    """Return a note in the reader's language, with a capital at its start and a full stop at its end."""
    text = translate(note)
    return f"{text[:1].upper()}{text[1:]}."


def format_number(value: float | None, decimals: int, factor: float = 1.0, signed: bool = False) -> str:
    """Format `value * factor` for a table's cell, never as minus zero. None becomes a dash."""
    if value is None:
        return "-"
    sign = "+" if signed else ""
    return f"{value * factor:{sign}z.{decimals}f}"


def fact_table(*rows: Sequence[str] | None) -> Table:
    """Return a table without a header, whose rows are a name and its value. A row that is None is left out."""
    return Table(["", ""], [row for row in rows if row], name_columns=2, shows_all_rows=True, translated_columns=(0, 1))


def record_section(files: Sequence[Fingerprint], *more_facts: Sequence[str] | None) -> Section:
    """Return the section that makes a report fit to be filed: which program computed it, when, and from which files."""
    provenance = fact_table(["Program", f"passpunkt {__version__}"], ["Date", date.today().isoformat()], *more_facts)
    checksums = Table(["File", "SHA-256"], [[file["name"], file["sha256"]] for file in files], name_columns=2)
    # A table's report lists the table's own checksum too, which the first page need not repeat.
    file_names = [file["name"] for file in files if not file["name"].endswith(render_text("this table"))]
    return Section(RECORD_HEADING, [provenance, checksums], file_names=file_names)


def as_text(report: Report) -> str:
    """Render the sections that a terminal shows, without their headings and pictures."""
    parts = [part for section in report.sections if section.is_in_terminal for part in section.parts]
    blocks = []
    for part in parts:
        if isinstance(part, str):
            blocks.append(_printable(translate(part)))
        elif isinstance(part, Alert):
            blocks.append(_printable(translate(part.warning)))
        elif isinstance(part, Table) and part.rows:
            blocks.append(_table_as_text(part))
    return "\n\n".join(blocks)


def _printable(text: str) -> str:
    """Replace control characters by spaces, so that a user's name cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _table_as_text(table: Table) -> str:
    """Render a table as aligned columns."""
    shown_rows = table.rows if table.shows_all_rows else table.rows[:_MAX_ROWS_IN_TEXT]
    translated_rows = [table.translated_header, *map(table.translate_row, shown_rows)]
    rows = [[_printable(cell) for cell in row] for row in translated_rows if any(row)]

    formats = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        alignment = "<" if table.is_name_column(column) else ">"
        formats.append(f"{alignment}{max(map(len, cells))}")

    lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
    if len(shown_rows) < len(table.rows):
        lines.append(render_text("and {rows} more; --json has all", rows=len(table.rows) - len(shown_rows)))
    return "\n".join(lines)


def as_html(report: Report, filing: FilingOptions | None = None) -> bytes:
    """Render one HTML page that needs no other file. `filing` names the office, the job and the surveyor."""
    import jinja2

    body, appendix = _move_long_tables_to_appendix([section for section in report.sections if section.is_in_html])
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("passpunkt.reports", "."), autoescape=True, trim_blocks=True
    )
    page = environment.get_template("report.html").render(
        title=translate(report.title),
        title_block=_title_block(report, filing or FilingOptions()),
        sections=body,
        appendix=appendix,
        conclusion=report.conclusion or _default_conclusion(body[0]),
        data_url=_data_url,
        most_rows=_MAX_ROWS_IN_HTML,
        render_text=render_text,
        translate=translate,
        language=LANGUAGE.get(),
    )
    return page.encode(errors="replace")


def _move_long_tables_to_appendix(sections: list[Section]) -> tuple[list[Section], list[Section]]:
    """Return the body and the appendix. Each long table leaves a line in the body that says where it went."""
    body: list[Section] = []
    appendix: list[Section] = []
    for section in sections:
        most_rows = _MAX_ROWS_IN_A_SECTION if body else _MAX_ROWS_ON_THE_FIRST_PAGE
        parts = list(section.parts)
        for index, part in enumerate(parts):
            if isinstance(part, Table) and len(part.rows) > most_rows:
                number = len(appendix) + 1
                heading = render_text("Appendix {number}: {heading}", number=number, heading=section.heading)
                appendix.append(Section(heading, [part]))
                reference = render_text(
                    "The {count:,} rows are in appendix {number}.", count=len(part.rows), number=number
                )
                parts[index] = reference
        body.append(replace(section, parts=parts))
    return body, appendix


def _title_block(report: Report, filing: FilingOptions) -> Table:
    """Return the table under the title: the office, the job number, the surveyor and the files."""
    rows = [
        ["Office", filing.office or ""],
        ["Job number", filing.job_number or ""],
        ["Surveyor", filing.surveyor or ""],
    ]
    file_names = [name for section in report.sections for name in section.file_names]
    if file_names:
        listed = "; ".join(file_names[:_MAX_FILES_ON_THE_FIRST_PAGE])
        if len(file_names) > _MAX_FILES_ON_THE_FIRST_PAGE:
            listed += render_text(" and {count} more", count=len(file_names) - _MAX_FILES_ON_THE_FIRST_PAGE)
        rows.append(["Files", listed])
    # The values are the user's own text, so only the names are translated.
    return replace(fact_table(*rows), translated_columns=(0,))


def _default_conclusion(first_section: Section) -> str:
    if any(isinstance(part, Alert) for part in first_section.parts):
        return render_text("Review the warnings above before signing.")
    return render_text("No check found a fault.")


def _data_url(picture: Picture) -> str:
    """Render a picture as a PNG that can stand in the page itself."""
    return "data:image/png;base64," + base64.b64encode(render_picture(picture, "png")).decode()
