"""A point list with its truth, the parts that ordinary lists are made of, and the job that a list becomes."""

import datetime
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from compare import routes, vocabulary
from compare.calls import Options
from compare.dialects import ALIGNED, Cell, Dialect, TextDialect
from compare.interfaces import file_call
from compare.jobs import Draw, Job
from compare.judges.lists import ListJudge, TrueNumber, UnitLabel
from compare.routes import Route
from compare.vocabulary import Dates, ExtraColumn, Language, Numbers

UNIT_SYMBOLS = {"metre": "m", "foot": "ft", "US survey foot": "ftUS", "degree": "deg"}


@dataclass
class Column:
    name: str
    cells: list[Cell]
    truth: np.ndarray | None = None
    """The numbers that it must hold in the result. None for a column that must stay as it is."""
    tolerance: ArrayLike = 0.0
    result_unit: str = ""
    unit_cell: str = ""
    """Its cell in the row of units. A list has such a row if any column fills this."""


@dataclass
class PointList:
    kind: str
    """A few words for the job's description."""
    options: Options
    columns: list[Column]
    language: Language = vocabulary.ENGLISH
    titles: list[str] = field(default_factory=list)
    has_header: bool = True
    units_must_be_corrected: bool = False
    since: str = "1.0.0"
    may_be_refused: bool = False
    fair_warnings: tuple[str, ...] = ()

    def head_rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        if self.has_header:
            rows.append([column.name for column in self.columns])
        if any(column.unit_cell for column in self.columns):
            rows.append([column.unit_cell for column in self.columns])
        return rows

    def write(self, dialect: Dialect) -> bytes:
        data_rows = zip(*(column.cells for column in self.columns), strict=True)
        return dialect.write(self.titles, self.head_rows() + [list(row) for row in data_rows])

    def judge(self, dialect: Dialect, content: bytes, output: str) -> ListJudge:
        """Return the judge of this list's result, given the list as it was written."""
        header_row = len(self.titles)
        first_data_row = header_row + len(self.head_rows())
        truth = {}
        labels = {}
        for index, column in enumerate(self.columns):
            if column.truth is None:
                continue
            tolerances = np.broadcast_to(column.tolerance, column.truth.shape)
            for row, (value, tolerance) in enumerate(zip(column.truth, tolerances, strict=True), first_data_row):
                truth[row, index] = TrueNumber(float(value), float(tolerance))
            label = UnitLabel(column.result_unit, must_be_true=self.units_must_be_corrected)
            if self.has_header:
                labels[header_row, index] = label
            if column.unit_cell:
                labels[first_data_row - 1, index] = replace(label, is_unit_row=True)
        return ListJudge(output, dialect.read_cells, dialect.read_number, content, truth, labels)


def list_job(draw: Draw, point_list: PointList, dialect: Dialect) -> Job:
    """Return the job of transforming a list that is written in a dialect."""
    input_name = f"points.{dialect.suffix}"
    output_name = f"result.{dialect.suffix}"
    content = point_list.write(dialect)
    is_text = isinstance(dialect, TextDialect)
    call = file_call(draw, input_name, output_name, point_list.options, route="csv" if is_text else "file")
    systems = f"{point_list.options['source']} to {point_list.options['target']}"
    return Job(
        description=f"{point_list.kind}; {point_list.language.name}; {dialect}; {systems}",
        inputs={input_name: content},
        call=call,
        fair_warnings=point_list.fair_warnings,
        judge=point_list.judge(dialect, content, output_name),
        since=point_list.since if is_text else max(point_list.since, "1.1.0"),
        may_be_refused=point_list.may_be_refused,
    )


def choose_language(draw: Draw) -> Language:
    return draw.random.choices(vocabulary.LANGUAGES, [language.share for language in vocabulary.LANGUAGES])[0]


def choose_text_dialect(draw: Draw, point_list: PointList) -> TextDialect:
    """Return a dialect that offices use with the list's language."""
    language = point_list.language
    if language.has_decimal_comma and draw.chance(0.6):
        decimal_mark = ","
        separator = draw.weighted({";": 80, "\t": 15, ALIGNED: 3, ",": 2})
    else:
        decimal_mark = "."
        separator = draw.weighted({",": 60, ";": 15, "\t": 12, ALIGNED: 9, "|": 4})
    if separator == ALIGNED and any(" " in column.name for column in point_list.columns):
        separator = "\t"
    dialect = TextDialect(
        separator,
        decimal_mark,
        encoding=draw.weighted({"utf-8": 55, "utf-8-sig": 15, language.code_page: 26, "utf-16": 4}),
        line_end=draw.random.choice(["\n", "\r\n"]),
        quotes_text=draw.chance(0.1),
        pads_titles=draw.chance(0.4),
    )
    try:
        point_list.write(dialect)
    except UnicodeEncodeError:
        return replace(dialect, encoding="utf-8")
    return dialect


def choose_row_count(draw: Draw) -> int:
    low, high = draw.weighted({(1, 1): 8, (2, 9): 40, (10, 60): 44, (61, 500): 7, (501, 4000): 1})
    return draw.random.randint(low, high)


def one_of(draw: Draw, alternatives: str) -> str:
    """Return one of the vocabulary's alternatives, which bars separate."""
    return draw.random.choice(alternatives.split("|"))


def decimal_cells(values: np.ndarray, decimals: int) -> list[Cell]:
    return [Decimal(f"{value:.{decimals}f}") for value in values]


def id_column(draw: Draw, language: Language, count: int) -> Column:
    pattern = draw.random.choice(vocabulary.ID_PATTERNS)
    return Column(one_of(draw, language.ids), [pattern.format(number) for number in range(1, count + 1)])


def height_column(draw: Draw, language: Language, count: int) -> Column:
    heights = draw.random.uniform(5, 900) + draw.numpy.uniform(-4, 25, count)
    return Column(one_of(draw, language.heights), decimal_cells(heights, draw.random.choice([1, 2, 2, 3])))


def extra_column(draw: Draw, entry: ExtraColumn, count: int) -> Column:
    """Return a column with random values for an entry of the vocabulary."""
    name = one_of(draw, entry.names)
    if isinstance(entry, Numbers):
        return Column(name, decimal_cells(draw.numpy.uniform(entry.low, entry.high, count), entry.decimals))
    if isinstance(entry, Dates):
        start = datetime.datetime(2015, 1, 1)
        times = [start + datetime.timedelta(minutes=draw.random.randrange(5_000_000)) for _ in range(count)]
        return Column(name, [time.strftime(entry.pattern) for time in times])
    return Column(name, draw.random.choices(entry.values.split("|"), k=count))


def choose_decimals(draw: Draw, code: str) -> int:
    if routes.is_geographic(code):
        return draw.random.choice([5, 6, 6, 7, 8, 9])
    return draw.random.choice([2, 3, 3, 3, 4])


def coordinate_columns(route: Route, names: tuple[str, str], coordinates: np.ndarray, decimals: int) -> list[Column]:
    """Return the columns east and north, with the truth of the coordinates as they are rounded."""
    rounded = coordinates.round(decimals)
    truth = route.truth(rounded)
    tolerance = routes.tolerance_in(route.target)
    unit = routes.unit_of(route.target)
    return [
        Column(name, decimal_cells(rounded[:, axis], decimals), truth[:, axis], tolerance, unit)
        for axis, name in enumerate(names)
    ]


def coordinate_names(draw: Draw, language: Language, code: str) -> tuple[str, str]:
    """Return names that say which column is east and which is north."""
    if routes.is_geographic(code):
        return draw.random.choice(language.degree_names)
    symbol = UNIT_SYMBOLS.get(routes.unit_of(code))
    usable = [names for names in language.plane_names if symbol or "{unit}" not in names[0]]
    east, north = draw.random.choice(usable)
    return east.format(unit=symbol), north.format(unit=symbol)


def in_either_order(draw: Draw, columns: list[Column]) -> list[Column]:
    return columns[::-1] if draw.chance(0.35) else columns


def add_extra_columns(draw: Draw, point_list: PointList, most: int = 5) -> None:
    """Add columns from the vocabulary, mostly after the coordinates, and sometimes after the first column."""
    count = len(point_list.columns[0].cells)
    entries = point_list.language.columns
    for entry in draw.random.sample(entries, draw.random.randint(0, min(most, len(entries)))):
        column = extra_column(draw, entry, count)
        if column.name.lower() in (other.name.lower() for other in point_list.columns):
            continue
        if point_list.columns[0].truth is None and draw.chance(0.25):
            point_list.columns.insert(1, column)
        else:
            point_list.columns.append(column)


def add_titles(draw: Draw, point_list: PointList) -> None:
    """Put one or two titles from the vocabulary above the list, as plain lines or as comments."""
    code = point_list.options["source"]
    prefix = draw.random.choice(["", "", "# "])
    for title in draw.random.sample(point_list.language.titles, draw.random.choice([1, 1, 2])):
        point_list.titles.append(prefix + title.format(system=routes.system(code).name, code=code))
