"""The language of messages and reports. Sentences are written in English, and gettext has the others."""

import gettext
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "de")
LANGUAGE: ContextVar[str] = ContextVar("language", default="en")
"""The user's language. Each request and each run of the command sets its own."""
LOCALE_FOLDER = Path(__file__).parents[1] / "locale"
"""Where the gettext catalogues lie."""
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
"""Templates of what reaches a sentence as finished English: names of places in a file, and what table files hold."""
_LONGEST_PHRASE = 2000
"""Characters beyond which a text is not matched against the phrases, since that could take long."""


@contextmanager
def use_language(language: str | None) -> Iterator[None]:
    """Switch to a language for the block. None keeps the present one."""
    token = LANGUAGE.set(language or LANGUAGE.get())
    try:
        yield
    finally:
        LANGUAGE.reset(token)


@cache
def gettext_catalogue(language: str) -> gettext.NullTranslations:
    """Return the gettext catalogue of a language. That of English is empty."""
    return gettext.translation("passpunkt", LOCALE_FOLDER, [language], fallback=language == "en")


def translate_template(template: str) -> str:
    """Return a template in the user's language, or as it is if the catalogue lacks it."""
    language = LANGUAGE.get()
    # For the empty string, gettext would return the catalogue's header.
    if language == "en" or not template:
        return template
    return gettext_catalogue(language).gettext(template)


@cache
def _phrase_patterns() -> dict[str, re.Pattern[str]]:
    """Return for each phrase a pattern that matches it filled in, with a group for each value."""
    return {phrase: re.compile(re.sub(r"\\\{[0-9]\\\}", "(.+?)", re.escape(phrase))) for phrase in PHRASES}


def translate_phrase(text: str) -> str:
    """Return finished English in the user's language, if the catalogue has it or it fits one of `PHRASES`.

    A user's own text comes in quotes, and is left alone.
    """
    if LANGUAGE.get() == "en" or text.startswith("'") or len(text) > _LONGEST_PHRASE:
        return text
    translation = translate_template(text)
    if translation != text:
        return translation
    for phrase, pattern in _phrase_patterns().items():
        if match := pattern.fullmatch(text):
            values = [translate_phrase(value) for value in match.groups()]
            return translate_template(phrase).format(*values)
    return text
