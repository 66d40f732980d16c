"""The language in which a door speaks. Sentences are written in English, and gettext has the others."""

import gettext
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "de")
LANGUAGE: ContextVar[str] = ContextVar("language", default="en")
FOLDER = Path(__file__).parents[1] / "locale"
PHRASES = (
    "line {0}",
    "index {0}",
    "record {0}",
    "column {0}",
    "sheet {0}, row {1}",
    "sheet {0}",
    "layer {0}, feature {1}",
    "the layer {0}",
    "{0} on layer {1}",
    "{0} (line {1})",
    "{0} in a ZIP archive",
    "ellipsoidal height in {0} on {1}",
    "height in {0} on {1}",
    "depth in {0} on {1}",
    "nothing checks the transformation: {0} pass points are too few to find a blunder",
    "{0} pass points are too few to locate a blunder; one would show only in the residuals",
    "the pass points disagree by {0} m, and no single one can be blamed: check them and the model",
    "the pass points lie in line, so they cannot show whether east and north are swapped on one side",
    "there is a step of {0} east, {1} north from the points {2} to the points {3}, as between two map sheets; with it "
    "the sigma is {4} cm, so fit each side alone",
    "{0} cannot locate a blunder",
    "its id seems to be exchanged with {0}",
    "two digits seem to be exchanged: its {0} {1} would fit as {2}",
    "its height is off by {0} m",
    "likeliest blunder",
    "diagnosis",
    "the triangulation {0} changes heights too, and only its positions are applied",
)
"""What reaches a sentence as finished English: names of places in a file, and what table files hold."""


@contextmanager
def use_language(language: str | None) -> Iterator[None]:
    """None keeps the present one."""
    before = LANGUAGE.set(language or LANGUAGE.get())
    try:
        yield
    finally:
        LANGUAGE.reset(before)


@cache
def catalogue(language: str) -> gettext.NullTranslations:
    return gettext.translation("passpunkt", FOLDER, [language], fallback=language == "en")


def translated(template: str) -> str:
    return template if (language := LANGUAGE.get()) == "en" or not template else catalogue(language).gettext(template)


@cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    return [(re.compile(re.sub(r"\\\{[0-9]\\\}", "(.+?)", re.escape(phrase))), phrase) for phrase in PHRASES]


def translated_phrase(text: str) -> str:
    """Users' own text comes in quotes, and is left alone."""
    if LANGUAGE.get() == "en" or text.startswith("'") or len(text) > 2000:
        return text
    if (known := translated(text)) != text:
        return known
    for pattern, phrase in _patterns():
        if found := pattern.fullmatch(text):
            return translated(phrase).format(*map(translated_phrase, found.groups()))
    return text
