"""Keep the German catalogue in step with the source.

    python tools/translations.py

adds each new sentence to `passpunkt.po`, drops those that are gone, compiles `passpunkt.mo`, and lists what is
still to be translated.
"""

import ast
import html
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from babel.messages import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from passpunkt.core.language import LOCALE_FOLDER
from passpunkt.options import Options

PACKAGE = LOCALE_FOLDER.parent
PO_FILE = LOCALE_FOLDER / "de/LC_MESSAGES/passpunkt.po"
FIRST_WRITTEN = datetime(2026, 12, 24, tzinfo=UTC)
"""A fixed date, so that the catalogue changes only where its sentences do."""
TAKES_A_TEMPLATE = re.compile(
    r"(Warning)?Note|render_text|translate|(Data|Usage|Limit|NotText|Malformed|OtherGrid)Error|BadRequest|ServiceUnavailable"
)
"""The functions and classes whose first argument is a sentence."""
TAKES_A_PHRASE = {
    "layer": 2,
    "require_plane_systems": 0,
    "require_same_handedness": 0,
    "reserve_memory": 1,
    "refuse_if_heights_unreachable": 0,
}
"""The functions that put one of their arguments into a sentence, each with that argument's index."""
REPORT_PARTS = ("Section", "Picture", "Alert", "Report", "append")
"""In a report's module, the calls whose first argument is shown."""
SINGLE_WORDS = (
    "east north lon lat west south height source target series proj grid operation mesh fit identity geocentric old "
    "new input output table metre degree comma point semicolon tab bar spaces none distance collocation surface "
    "refused extrapolated suspect least median largest direction angle azimuth slope zenith fixed datum geometry epoch "
    "sigma nothing unknown heights shifts geoid triangles velocities"
)
"""The words that reach a sentence or a table as values."""


def string_constants(node: ast.AST) -> Iterator[str]:
    """Yield the strings that an expression may stand for: a constant, or either side of `if`, `and` or `or`."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.IfExp):
        yield from string_constants(node.body)
        yield from string_constants(node.orelse)
    elif isinstance(node, ast.BoolOp):
        for value in node.values:
            yield from string_constants(value)


def called_name(call: ast.Call) -> str:
    """Return the name of the function, class or method that is called."""
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def sentences_in_call(call: ast.Call, is_in_report: bool) -> Iterator[str]:
    """Yield the templates and phrases that a call hands to the translation."""
    name = called_name(call)
    if TAKES_A_TEMPLATE.fullmatch(name) and call.args:
        yield from string_constants(call.args[0])
        for keyword in call.keywords:
            if keyword.arg != "code":
                yield from (text for text in string_constants(keyword.value) if " " in text)
    elif name == "counted":
        for noun in string_constants(call.args[1]):
            yield f"{{count:,}} {noun}"
            yield f"{{count:,}} {noun}s"
    elif name in TAKES_A_PHRASE and len(call.args) > TAKES_A_PHRASE[name]:
        yield from string_constants(call.args[TAKES_A_PHRASE[name]])
    elif is_in_report and name in REPORT_PARTS and call.args:
        yield from string_constants(call.args[0])


def format_names(definition: ast.ClassDef) -> Iterator[str]:
    """Yield the `name` of a class that is a file format."""
    if any(getattr(base, "id", "") == "Format" for base in definition.bases):
        for statement in definition.body:
            if isinstance(statement, ast.Assign) and getattr(statement.targets[0], "id", "") == "name":
                yield from string_constants(statement.value)


def labels_in_report(node: ast.AST) -> Iterator[str]:
    """Yield the plain strings that a report shows: all items of a list, and elsewhere those that look like labels."""
    if isinstance(node, ast.List):
        for item in node.elts:
            yield from string_constants(item)
    elif isinstance(node, ast.Dict | ast.Tuple | ast.Assign | ast.Return):
        keys = getattr(node, "keys", ())
        for child in ast.iter_child_nodes(node):
            if child not in keys:
                yield from (text for text in string_constants(child) if " " in text or text.istitle())


def sentences_in_python(path: Path) -> Iterator[str]:
    """Yield all that a module of the package has translated."""
    is_report = path.parent.name == "reports" and path.stem != "drawing"
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call):
            yield from sentences_in_call(node, is_report)
        elif isinstance(node, ast.ClassDef):
            yield from format_names(node)
        elif is_report:
            yield from labels_in_report(node)


def sentences_in_page() -> Iterator[str]:
    """Yield all that the page's scripts and its HTML have translated."""
    for path in sorted((PACKAGE / "web/static").glob("*.js")):
        script = path.read_text("utf-8")
        yield from re.findall(r'\bt\("([^"]+)"', script)
        for noun in re.findall(r'counted\([^"\n]*, "([a-z ]+)"\)', script):
            yield noun
            yield f"{noun}s"
    _, _, body = (PACKAGE / "web/static/index.html").read_text("utf-8").partition("<body>")
    texts = re.findall(r">([^<]+)<", body) + re.findall(r'(?:placeholder|aria-label)="(?!id,)([^"]+)"', body)
    yield from (html.unescape(text.strip()) for text in texts)


def needs_translation(text: str) -> bool:
    """Return whether a text has a word outside its placeholders, and is no identifier."""
    has_a_word = re.search("[A-Za-z]{2}", re.sub(r"\{[^}]*\}", "", text))
    is_identifier = "_" in text and " " not in text
    return bool(has_a_word) and not is_identifier


def sentences() -> list[str]:
    """Return every English text that the program may show in German, each once."""
    texts = [text for path in sorted(PACKAGE.rglob("*.py")) for text in sentences_in_python(path)]
    texts += re.findall(r'render_text\("([^"]+)"', (PACKAGE / "reports/report.html").read_text("utf-8"))
    texts += sentences_in_page()
    texts += [*SINGLE_WORDS.split(), *(option.help for option in Options.declared())]
    return list(filter(needs_translation, dict.fromkeys(texts)))


def translations() -> dict[str, str]:
    """Return the German that the catalogue has for each sentence. It is empty for one that is still to be done."""
    with PO_FILE.open("rb") as file:
        return {message.id: message.string for message in read_po(file) if message.id}


def write(german: dict[str, str]) -> None:
    """Write the catalogue and its compiled form, with today's sentences and the German that is known for them."""
    credit = "# The German of passpunkt. It is model-made."
    catalog = Catalog("de", project="passpunkt", header_comment=credit, fuzzy=False, creation_date=FIRST_WRITTEN)
    for text in sorted(sentences()):
        catalog.add(text, german.get(text, ""))
    with PO_FILE.open("wb") as source, PO_FILE.with_suffix(".mo").open("wb") as compiled:
        write_po(source, catalog, width=120, no_location=True)
        write_mo(compiled, catalog)


if __name__ == "__main__":
    write(translations())
    print(*(text for text, german in translations().items() if not german), sep="\n")
