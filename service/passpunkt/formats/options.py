"""What a caller may say about a file: how to read it, and how to write it back."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from passpunkt import options
from passpunkt.errors import UsageError
from passpunkt.formats.text.records import MAX_RECORD


def _several(value: Any) -> tuple[str, ...]:
    return () if value is None else tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


@dataclass(frozen=True)
class Hints:
    """How to read a list."""

    columns: tuple[tuple[str, str], ...] = ()
    """East and north of each pair, by name or number."""
    encoding: str | None = None
    decimal_mark: str | None = None
    angles: str | None = None
    zone_column: str | None = None
    separator: str | None = None
    """Known only for a list that was made of a workbook's sheet."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Hints":
        """From the options as a door has them."""
        east, north = _several(given.get("east")), _several(given.get("north"))
        if len(east) != len(north) or "" in east + north:
            raise UsageError("give both east and north for each pair, or neither")
        for option in (options.DECIMAL_MARK, options.ANGLES):
            if given.get(option.name) is not None:
                option.check(given[option.name])
        plain = {one.name: str(given[one.name]) for one in fields(cls)[1:-1] if given.get(one.name) is not None}
        return cls(tuple(zip(east, north, strict=True)), **plain)

    @classmethod
    def for_pass_points(cls, given: dict[str, Any]) -> "Hints":
        """The source's pair, and then the target's."""
        names = [given.get(option.name) for option in options.PASS_COLUMNS]
        if given.get("east") or given.get("north") or (any(names) and not all(names)):
            flags = ", ".join(option.flag for option in options.PASS_COLUMNS)
            raise UsageError(f"the columns of a file of pass points are named by all four of {flags}")
        return cls.of(given | ({"east": names[::2], "north": names[1::2]} if all(names) else {}))

    @property
    def mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal_mark or "")


@dataclass(frozen=True)
class FileOptions:
    on_error: str = "fail"
    dialect: str = "same"
    decimals: int | None = None
    accuracy: bool = False
    sheet: str | None = None
    hints: Hints = field(default_factory=Hints)

    @classmethod
    def of(cls, given: dict[str, Any]) -> "FileOptions":
        """From the options as a door has them."""
        chosen = {one.name: given[one.name] for one in fields(cls)[:-1] if given.get(one.name) is not None}
        for option in (options.ON_ERROR, options.DIALECT, options.DECIMALS):
            if option.name in chosen:
                option.check(chosen[option.name])
        return cls(**chosen, hints=Hints.of(given))

    @property
    def flag(self) -> bool:
        return self.on_error == "flag"

    @property
    def chosen(self) -> set[str]:
        """The names of those that were given, and that not every format can honour."""
        hints = {"east": self.hints.columns} | vars(self.hints)
        own = {"on_error": self.flag, "dialect": self.dialect != "same", "accuracy": self.accuracy, "sheet": self.sheet}
        return {name for name, value in (own | hints).items() if value and name != "columns"}

    def decimals_for(self, geographic: bool) -> int:
        """By default a tenth of a millimetre, or better."""
        return self.decimals if self.decimals is not None else 10 if geographic else 4


@dataclass(frozen=True)
class Limits:
    """What a stranger's file may cost. These are the command's; the service sets its own."""

    record: int = MAX_RECORD
    """Bytes of one row of a list."""
    depth: int = 64
    """Of JSON. XML may be four times as deep."""
    unpacked: int = 1 << 38
    """Bytes that an archive may hold."""
    members: int = 2000
    in_memory: int = 512 << 20
    """Bytes of what is held whole: a drawing, a workbook's sheets, or one feature of any other format."""
    pass_points: int = 1 << 30
    reserve: Callable[[int], None] = lambda size: None
    """Told the size of what is about to be held whole. The service waits here until it has the memory."""
