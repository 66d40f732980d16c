"""How an option is declared, checked and parsed. The options themselves are the fields in `groups.py`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import command_line_flag, quoted, quoted_list

if TYPE_CHECKING:
    from passpunkt.vias.catalogue import Catalogue

Parser = Callable[["Option", Any, "Catalogue"], object]
"""Turns what the caller gave for an option into its value, or raises a `UsageError`."""


@dataclass(frozen=True)
class Option:
    """The declaration of one option, from which the command, HTTP and Python each make their own."""

    help: str
    default: str | bool | None = None
    """The default that users are shown. False makes the option a switch."""
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None
    """The least and the greatest value of an option that is a whole number."""
    metavar: str | None = None
    """What stands for the value in the command's help."""
    is_repeated: bool = False
    """Whether the option may be given several times."""
    parse: Parser | None = None
    """The option's own parser, which replaces all other checks."""
    name: str = ""
    """The name in HTTP and Python. It is that of the field."""

    @property
    def flag(self) -> str:
        """The name on the command line, such as `--on-error`."""
        return command_line_flag(self.name)

    @property
    def is_switch(self) -> bool:
        return self.default is False

    def read(self, value: Any, catalogue: "Catalogue") -> Any:
        """Check what the caller gave for this option, and return it as the option's field holds it."""
        if self.parse:
            return self.parse(self, value, catalogue)
        if self.bounds:
            self._check_whole_number(value, *self.bounds)
            return value
        if self.choices:
            self._check_choice(value)
        if self.is_repeated:
            return tuple(map(str, as_list(value)))
        if self.is_switch:
            return read_switch(self.name, value)
        return str(value)

    def _check_whole_number(self, value: object, least: int, most: int) -> None:
        # `isinstance` would take True for a number.
        if type(value) is int and least <= value <= most:
            return
        raise UsageError(
            "{option} is {value}; it must be a whole number from {least} to {most}",
            code="bad-option",
            option=self.name,
            value=quoted(value),
            least=least,
            most=most,
        )

    def _check_choice(self, value: object) -> None:
        if value not in self.choices:
            raise UsageError(
                "{option} is {value}; it must be one of {choices}",
                code="bad-option",
                option=self.name,
                value=quoted(value),
                choices=", ".join(self.choices),
            )


def as_list(value: Any) -> list[Any]:
    """Return the members of a list or a tuple, or else a list of the one value."""
    return list(value) if isinstance(value, list | tuple) else [value]


def read_switch(name: str, value: object) -> bool:
    """Return the state of a switch, and refuse all but true, false, 1 and 0. To Python, the text "false" is true."""
    is_array = getattr(value, "ndim", 0) != 0
    if not is_array and value in (True, False, None):
        return bool(value)
    raise UsageError(
        "{option} is {value}; it must be True or False, without quotes",
        code="bad-option",
        option=name,
        value=quoted(value),
    )


def option(
    help: str,
    *,
    default: str | bool | None = None,
    choices: tuple[str, ...] = (),
    bounds: tuple[int, int] | None = None,
    metavar: str | None = None,
    is_repeated: bool = False,
    parse: Parser | None = None,
    hidden_default: object = None,
) -> Any:
    """Return a dataclass field that the command, HTTP and Python all offer as an option.

    The arguments are those of `Option`. `hidden_default` is the field's value where users are shown no default.
    """
    declaration = Option(help, default, choices, bounds, metavar, is_repeated, parse)
    if is_repeated and not parse:
        field_default: object = ()
    else:
        field_default = hidden_default or default
    return field(default=field_default, metadata={"option": declaration})


@dataclass(frozen=True)
class OptionGroup:
    """The base of a dataclass whose fields are options."""

    stated: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The options that were given and differ from their defaults, as they were typed. The protocol lists them."""

    @classmethod
    @cache
    def declared(cls, *names: str) -> tuple[Option, ...]:
        """Return the declarations of the options with these names, or of all in the group if none is named."""
        declarations = {
            member.name: replace(member.metadata["option"], name=member.name)
            for member in fields(cls)
            if member.metadata
        }
        return tuple(declarations[name] for name in names or declarations)

    @classmethod
    def of(cls, given: Mapping[str, Any], catalogue: "Catalogue") -> Self:
        """Parse the values that a caller gave. None counts as not given, and names outside the group are ignored."""
        values = {}
        stated = {}
        for declaration in cls.declared():
            name = declaration.name
            if given.get(name) is None:
                continue
            values[name] = declaration.read(given[name], catalogue)
            if values[name] not in ((), declaration.default):
                stated[name] = given[name]
        return cls(stated, **values)


def refuse_unknown(function: str, given: Iterable[str], known: Iterable[Option]) -> None:
    """Raise a `TypeError`, as Python would, if a public function was given keywords that are none of its options."""
    unknown = sorted(set(given) - {declaration.name for declaration in known})
    if unknown:
        raise TypeError(f"{function}() got unexpected keyword arguments: {quoted_list(unknown)}")
