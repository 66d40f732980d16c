"""How an option is declared, checked and parsed. The options themselves are the fields in `groups.py`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import flag_of, quoted, quoted_list

if TYPE_CHECKING:
    from passpunkt.vias.catalogue import Catalogue


@dataclass(frozen=True)
class Option:
    """HTTP and Python use `name`; the command uses `flag`."""

    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None
    metavar: str | None = None
    repeated: bool = False
    parse: Callable[["Option", Any, "Catalogue"], Any] | None = None
    name: str = ""

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def is_switch(self) -> bool:
        return self.default is False

    def read(self, value: Any, catalogue: "Catalogue") -> Any:
        if self.parse:
            return self.parse(self, value, catalogue)
        if self.bounds and not (type(value) is int and self.bounds[0] <= value <= self.bounds[1]):
            raise UsageError(
                "{option} is {value}; it must be a whole number from {least} to {most}",
                code="bad-option",
                option=self.name,
                value=quoted(value),
                least=self.bounds[0],
                most=self.bounds[1],
            )
        if self.choices and value not in self.choices:
            raise UsageError(
                "{option} is {value}; it must be one of {choices}",
                code="bad-option",
                option=self.name,
                value=quoted(value),
                choices=", ".join(self.choices),
            )
        if self.repeated:
            return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)
        if self.is_switch:
            return read_switch(self.name, value)
        return value if self.bounds else str(value)


def read_switch(name: str, value: Any) -> bool:
    """Return the state of a switch, and refuse all but true, false, 1 and 0. To Python, the text "false" is true."""
    if getattr(value, "ndim", 0) == 0 and value in (True, False, None):
        return bool(value)
    raise UsageError(
        "{option} is {value}; it must be True or False, without quotes",
        code="bad-option",
        option=name,
        value=quoted(value),
    )


def option(help: str, default: Any = None, *choices: str, unset: Any = None, **more: Any) -> Any:
    """A field that every door offers. `unset` is its value where the doors show no default."""
    declared = Option(help, default, choices, **more)
    return field(
        default=() if declared.repeated and not declared.parse else unset or default, metadata={"option": declared}
    )


@dataclass(frozen=True)
class Group:
    stated: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """What was given and is no default, as it was typed: for the protocol."""

    @classmethod
    @cache
    def declared(cls, *names: str) -> tuple[Option, ...]:
        """All of them, or those named."""
        found = {one.name: replace(one.metadata["option"], name=one.name) for one in fields(cls) if one.metadata}
        return tuple(found[name] for name in names or found)

    @classmethod
    def of(cls, given: Mapping[str, Any], catalogue: "Catalogue") -> Self:
        """From a door's values, among which may be some of the door's own."""
        chosen = [one for one in cls.declared() if given.get(one.name) is not None]
        values = {one.name: one.read(given[one.name], catalogue) for one in chosen}
        stated = {one.name: given[one.name] for one in chosen if values[one.name] not in ((), one.default)}
        return cls(stated, **values)


def refuse_unknown(function: str, given: Iterable[str], known: Iterable[Option]) -> None:
    if unknown := sorted(set(given) - {one.name for one in known}):
        raise TypeError(f"{function}() got unexpected keyword arguments: {quoted_list(unknown)}")
