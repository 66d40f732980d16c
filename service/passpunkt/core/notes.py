"""What the program has to say, as data: a stable code, values, and the options that would settle it.

A sentence is one whole template, so that gettext can extract it. A value may be a note of its own.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NotRequired, Self, TypedDict

from passpunkt.core.language import LANGUAGE, translate_template

MAX_LISTED = 20
"""How many bad points or names one message lists."""

_LONGEST_QUOTE = 60
"""Characters of a user's value that a message shows."""
_IRREGULAR_FLAGS = {"source": "--from", "target": "--to"}
_PLACEHOLDERS = ("COL", "NAME", "ID", "SYS", "E,N", "YEAR", "PLACE", "UNIT", "DIR", "M")
"""What advice shows in place of a value that the user must choose."""


def command_line_flag(option: str) -> str:
    """Return the command's flag for an option, such as `--on-error` for `on_error`."""
    return _IRREGULAR_FLAGS.get(option, "--" + option.replace("_", "-"))


class Suggestion(TypedDict):
    """An option that would settle a note, as JSON. It has no `value` where the user must choose one."""

    text: str
    option: str
    value: NotRequired[str | bool]


class Remark(TypedDict):
    """A note as JSON. `option` and `value` are those of its first advice."""

    code: str
    text: str
    level: NotRequired[str]
    """`warning` or `info`. A refusal has none."""
    option: NotRequired[str]
    value: NotRequired[str | bool]
    advice: NotRequired[list[Suggestion]]


class Advice(str):
    """An option as a sentence suggests it: first as the command spells it, then as HTTP and Python do."""

    suggestion: Suggestion


def advice(option: str, value: str | None = None) -> Advice:
    """Return the advice to give an option, such as `--angles nmea (angles=nmea)`, as a value for a note.

    A switch takes no value. A placeholder in capitals, such as COL, is the user's to fill in.
    """
    flag = command_line_flag(option)
    if value is None:
        text = f"{flag} ({option}=true)"
    else:
        text = f"{flag} {value} ({option}={value})"
    result = Advice(text)
    result.suggestion = {"text": text, "option": option}
    if value is None:
        result.suggestion["value"] = True
    elif value not in _PLACEHOLDERS:
        result.suggestion["value"] = value
    return result


class Note(str):
    """A message that keeps its template and its values, so that it can be translated and read by programs.

    As a string it is its English sentence, so it can stand wherever a plain one can.
    """

    code: str
    """The stable name of this kind of message."""
    template: str
    """The English sentence, with fields for `str.format`."""
    values: dict[str, Any]

    def __new__(cls, template: str, /, *, code: str, **values: Any) -> Self:
        note = super().__new__(cls, template.format(**values))
        note.code = code
        note.template = template
        note.values = values
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), {"code": self.code, **self.values}

    def at(self, place: object) -> "Note":
        """Return this note with a file, a line or a feature put before it. The code stays."""
        return Note("{place}: {cause}", code=self.code, place=place, cause=self)

    def replacing(self, old: "Note", new: "Note") -> "Note":
        """Return this note with another in the place of one that stands anywhere within it."""
        if self is old:
            return new
        values = {
            name: value.replacing(old, new) if isinstance(value, Note) else value for name, value in self.values.items()
        }
        return type(self)(self.template, code=self.code, **values)

    @property
    def is_warning(self) -> bool:
        """Whether this note, or one within it, is a `WarningNote`."""
        return any(isinstance(value, Note) and value.is_warning for value in self.values.values())

    @property
    def level(self) -> str:
        return "warning" if self.is_warning else "info"

    @property
    def leveled_remark(self) -> Remark:
        """The note as JSON with its level, as it stands beside a result."""
        return self.remark | {"level": self.level}

    @property
    def advice(self) -> list[Suggestion]:
        """The options that this note and the notes within it suggest, each only once."""
        suggestions: list[Suggestion] = []
        for value in self.values.values():
            for suggestion in _suggestions_in(value):
                if suggestion not in suggestions:
                    suggestions.append(suggestion)
        return suggestions

    @property
    def remark(self) -> Remark:
        """The note as JSON, in the user's language."""
        remark: Remark = {"code": self.code, "text": translate(self)}
        suggestions = self.advice
        if suggestions:
            first = suggestions[0]
            remark["option"] = first["option"]
            remark["advice"] = suggestions
            if "value" in first:
                remark["value"] = first["value"]
        return remark


class WarningNote(Note):
    """A note that the result may not be what was asked for, or may be worse than its stated accuracy.

    An ordinary job has none. Warnings are shown last and apart, and the option `strict` turns them into a refusal.
    """

    @property
    def is_warning(self) -> bool:
        return True


def _suggestions_in(value: object) -> list[Suggestion]:
    """Return the options that one value of a note suggests."""
    if isinstance(value, Advice):
        return [value.suggestion]
    if isinstance(value, Note):
        return value.advice
    return []


class Verbatim(str):
    """A user's own name or text that stands without quotes. It is never translated, even if it is a word of ours."""


def translate(value: Any) -> Any:
    """Return a note, or a phrase that the catalogue has, in the user's language; and any other value as it is."""
    if not isinstance(value, str) or isinstance(value, Verbatim):
        return value
    if isinstance(value, Note) and LANGUAGE.get() != "en":
        return render_text(value.template, **value.values)
    return translate_template(str(value))


def render_text(template: str, /, **values: Any) -> str:
    """Return a template filled in, in the user's language. Values that are notes or phrases are translated too.

    Outside English, thousands are parted by spaces, since a German reader would take a comma for the decimal mark.
    """
    translation = translate_template(template)
    if not values:
        return translation
    if LANGUAGE.get() == "en":
        return translation.format(**values)
    translated_values = {name: _translate_value(value) for name, value in values.items()}
    for name in re.findall(r"\{(\w+):,", translation):
        translated_values[name] = _SpacedNumber(translated_values[name])
    return translation.format(**translated_values)


def _translate_value(value: object) -> Any:
    """Translate one value of a template. An object with a label, such as a vertical system, stands for its text."""
    return translate(str(value) if hasattr(value, "label") else value)


class _SpacedNumber(NamedTuple):
    """A number that is formatted with narrow spaces where the format asks for commas between thousands."""

    number: float

    def __format__(self, format_spec: str) -> str:
        return format(self.number, format_spec).replace(",", "\u202f")


def join_notes(notes: Iterable[Note], between: str = "; ") -> Note:
    """Return one or more notes as a single one, under the code of the first."""
    values = {f"note{index}": note for index, note in enumerate(notes)}
    template = between.join(f"{{{name}}}" for name in values)
    return Note(template, code=values["note0"].code, **values)


def notes_to_dict(notes: Iterable[Note]) -> dict[str, Any]:
    """Return notes as the two members of a JSON answer: `notes` as sentences, and `remarks` with their codes."""
    distinct = list(dict.fromkeys(notes))
    return {"notes": [translate(note) for note in distinct], "remarks": [note.leveled_remark for note in distinct]}


def texts_of_level(remarks: Iterable[Remark], level: str) -> list[str]:
    """Return the sentences of those remarks that have a level, which is `warning` or `info`."""
    return [remark["text"] for remark in remarks if remark["level"] == level]


def quoted(value: object) -> str:
    """Return a user's value for a message: in quotes, short, on one line, and free of control characters."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)


def quoted_list(names: Iterable[object]) -> str:
    """Return the first few of a user's names for a message, each in quotes, and say how many more there are."""
    return short_list([quoted(name) for name in names])


def short_list(items: Sequence[str], separator: str = ", ") -> str:
    """Return the first few of some items for a message, and say how many more there are."""
    listed = separator.join(items[:MAX_LISTED])
    if len(items) <= MAX_LISTED:
        return listed
    return Note("{listed} and {more} more", code="more", listed=listed, more=len(items) - MAX_LISTED)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun in the singular or the plural, such as `1 point` or `2,000 points`."""
    ending = "" if count == 1 else "s"
    template = "{count:,} " + noun + ending
    return Note(template, code="count", count=count)
