"""The language of messages and reports. Sentences are written in English, and gettext has the others."""

import gettext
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
