"""What the program has to say, as data: a stable code, values, and the options that would settle it.

A sentence is one whole template, so that gettext can extract it. A value may be a note of its own.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, NotRequired, TypedDict

from passpunkt.core.language import LANGUAGE, translated, translated_phrase

MOST_LISTED = 20
"""How many bad points or names one message lists."""


def flag_of(option: str) -> str:
    return {"source": "--from", "target": "--to"}.get(option, "--" + option.replace("_", "-"))


class Suggestion(TypedDict):
    text: str
    option: str
    value: NotRequired[str | bool]


class Remark(TypedDict):
    """A note in JSON. `option` and `value` are those of its first advice."""

    code: str
    text: str
    option: NotRequired[str]
    value: NotRequired[str | bool]
    advice: NotRequired[list[Suggestion]]


class Advice(str):
    """An option as a sentence suggests it: for the command, then for HTTP and Python."""

    suggestion: Suggestion


def advice(option: str, value: str | None = None) -> Advice:
    """A switch has no value. One in capitals, such as COL, is the user's to fill in."""
    flag = flag_of(option)
    said = Advice(f"{flag} ({option}=true)" if value is None else f"{flag} {value} ({option}={value})")
    said.suggestion = {"text": str(said), "option": option}
    if value is None or not re.fullmatch(r"COL|NAME|ID|SYS|E,N|YEAR|PLACE|UNIT|DIR|M", value):
        said.suggestion["value"] = True if value is None else value
    return said


class Note(str):
    """It is its English sentence, and so serves wherever a release gave a sentence."""

    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, *, code: str, **values: Any) -> "Note":
        note = super().__new__(cls, template.format(**values))
        note.code, note.template, note.values = code, template, values
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), {"code": self.code, **self.values}

    def at(self, place: object) -> "Note":
        """The same, said of a file, a line or a feature."""
        return Note("{place}: {cause}", code=self.code, place=place, cause=self)

    @property
    def advice(self) -> list[Suggestion]:
        found: list[Suggestion] = []
        for value in self.values.values():
            found += (
                [value.suggestion] if isinstance(value, Advice) else value.advice if isinstance(value, Note) else []
            )
        return [one for place, one in enumerate(found) if one not in found[:place]]

    @property
    def remark(self) -> Remark:
        remark: Remark = {"code": self.code, "text": translate(self)}
        if suggested := self.advice:
            remark["option"], remark["advice"] = suggested[0]["option"], suggested
            if "value" in suggested[0]:
                remark["value"] = suggested[0]["value"]
        return remark


class Verbatim(str):
    """A user's own name or text that stands without quotes. It is never translated, even if it is a word of ours."""


def translate(value: Any) -> Any:
    """In the door's language: a note with all its values, or a plain phrase. Any other value is itself."""
    if isinstance(value, Verbatim):
        return value
    if isinstance(value, Note) and LANGUAGE.get() != "en":
        return words(value.template, **value.values)
    return translated_phrase(str(value)) if isinstance(value, str) else value


def words(template: str, /, **values: Any) -> str:
    """For a report, which is made in the door's language. Beside commas for thousands, a German reader would see
    decimals."""
    own = translated(template)
    if not values or LANGUAGE.get() == "en":
        return own.format(**values) if values else own
    shown = {name: translate(str(value) if hasattr(value, "label") else value) for name, value in values.items()}
    for name in re.findall(r"\{(\w+):,", own):
        shown[name] = _Spaced(shown[name])
    return own.format(**shown)


class _Spaced(NamedTuple):
    number: float

    def __format__(self, form: str) -> str:
        return format(self.number, form).replace(",", "\u202f")


def join_notes(notes: Iterable[Note], between: str = "; ") -> Note:
    """Several notes as one, under the code of the first."""
    values = {f"note{place}": note for place, note in enumerate(notes)}
    return Note(between.join(f"{{{name}}}" for name in values), code=values["note0"].code, **values)


def notes_to_dict(notes: Iterable[Note]) -> dict[str, Any]:
    """The two members that notes have in JSON."""
    listed = list(dict.fromkeys(notes))
    return {"notes": [translate(note) for note in listed], "remarks": [note.remark for note in listed]}


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, and free of control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_list(names: Iterable[object]) -> str:
    """The first few of a user's names, for a message."""
    items = list(names)
    listed = ", ".join(map(quoted, items[:MOST_LISTED]))
    return (
        listed
        if len(items) <= MOST_LISTED
        else Note("{listed} and {more} more", code="more", listed=listed, more=len(items) - MOST_LISTED)
    )


def counted(count: int, noun: str) -> str:
    """`1 point`, `2 points`."""
    template = f"{{count:,}} {noun}{'' if count == 1 else 's'}"
    return Note(template, code="count", count=count)
