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

from passpunkt.core.language import FOLDER, PHRASES
from passpunkt.options import Options

PACKAGE, PO = FOLDER.parent, FOLDER / "de/LC_MESSAGES/passpunkt.po"
FIRST_WRITTEN = datetime(2026, 12, 24, tzinfo=UTC)
"""A fixed date, so that the catalogue changes only where its sentences do."""
CARRIERS = re.compile(
    r"Note|words|translate|(Data|Usage|Limit|NotText|Malformed|OtherGrid)Error|BadRequest|ServiceUnavailable"
)
HOLDERS = {
    "layer": 2,
    "need_planes": 0,
    "need_same_hand": 0,
    "reserve_memory": 1,
    "refuse_heights": 0,
    "_place_among": 1,
}
"""Functions that put one of their arguments into a sentence, by its place."""
SINGLE_WORDS = (
    "east north lon lat west south height source target series proj grid operation mesh fit identity geocentric old "
    "new input output "
    "table metre degree comma point semicolon tab bar spaces none distance collocation surface refused extrapolated "
    "suspect "
    "least median largest direction angle azimuth slope zenith fixed datum geometry epoch sigma nothing unknown heights"
)
"""Those that reach a sentence or a table as values."""


def _shown(node: ast.AST) -> Iterator[str]:
    """The constants that an expression may stand for in a report."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for inner in (
        [node.body, node.orelse]
        if isinstance(node, ast.IfExp)
        else getattr(node, "values", ())
        if isinstance(node, ast.BoolOp)
        else ()
    ):
        yield from _shown(inner)


def in_python(path: Path) -> Iterator[str]:
    is_report = path.parent.name == "reports" and path.stem != "drawing"
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        name = getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""
        if CARRIERS.fullmatch(name) and node.args:
            yield from _shown(node.args[0])
            yield from (text for one in node.keywords if one.arg != "code" for text in _shown(one.value) if " " in text)
        elif isinstance(node, ast.ClassDef) and any(getattr(base, "id", "") == "Format" for base in node.bases):
            assignments = [line for line in node.body if isinstance(line, ast.Assign)]
            yield from (text for line in assignments if line.targets[0].id == "name" for text in _shown(line.value))
        elif name == "counted":
            yield from (f"{{count:,}} {noun}{end}" for noun in _shown(node.args[1]) for end in ("", "s"))
        elif name in HOLDERS and len(node.args) > HOLDERS[name]:
            yield from _shown(node.args[HOLDERS[name]])
        elif is_report and name in ("Section", "Picture", "Alert", "Report", "append") and node.args:
            yield from _shown(node.args[0])
        elif is_report and isinstance(node, ast.List):
            yield from (text for one in node.elts for text in _shown(one))
        elif is_report and isinstance(node, ast.Dict | ast.Tuple | ast.Assign | ast.Return):
            parts = [one for one in ast.iter_child_nodes(node) if one not in getattr(node, "keys", ())]
            yield from (text for one in parts for text in _shown(one) if " " in text or text.istitle())


def sentences() -> list[str]:
    found = [text for path in sorted(PACKAGE.rglob("*.py")) for text in in_python(path)]
    found += re.findall(r'words\("([^"]+)"', (PACKAGE / "reports/report.html").read_text("utf-8"))
    for script in (path.read_text("utf-8") for path in sorted((PACKAGE / "web/static").glob("*.js"))):
        found += re.findall(r'\bt\("([^"]+)"', script)
        found += [noun + end for noun in re.findall(r'counted\([^"\n]*, "([a-z ]+)"\)', script) for end in ("", "s")]
    page = (PACKAGE / "web/static/index.html").read_text("utf-8").partition("<body>")[2]
    found += [
        html.unescape(text.strip())
        for text in re.findall(r">([^<]+)<", page) + re.findall(r'(?:placeholder|aria-label)="(?!id,)([^"]+)"', page)
    ]
    found += [*PHRASES, *SINGLE_WORDS.split(), *(one.help for one in Options.declared())]
    return [
        text
        for text in dict.fromkeys(found)
        if re.search("[A-Za-z]{2}", re.sub(r"\{[^}]*\}", "", text))
        and "_" not in re.sub(r"\S* .*", "", text, flags=re.DOTALL)
    ]


def translations() -> dict[str, str]:
    with PO.open("rb") as file:
        return {one.id: one.string for one in read_po(file) if one.id}


def write(known: dict[str, str]) -> None:
    credit = "# The German of passpunkt. It is model-made."
    catalog = Catalog("de", project="passpunkt", header_comment=credit, fuzzy=False, creation_date=FIRST_WRITTEN)
    for text in sorted(sentences()):
        catalog.add(text, known.get(text, ""))
    with PO.open("wb") as source, PO.with_suffix(".mo").open("wb") as compiled:
        write_po(source, catalog, width=120, no_location=True)
        write_mo(compiled, catalog)


if __name__ == "__main__":
    write(translations())
    print(*(text for text, german in translations().items() if not german), sep="\n")
