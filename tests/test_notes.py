"""Notes and refusals are data, and options are checked on the way in."""

import ast
import json
import pickle
import string

import pytest
from babel.messages.extract import extract_from_dir

import passpunkt
from passpunkt import DataError, Transformer, UsageError
from passpunkt.core.language import use_language
from passpunkt.core.notes import Note, translate
from passpunkt.crs import find_system
from passpunkt.crs.vertical import VerticalSystem
from support import CLEAN, EXAMPLES, ROOT, ZONES

PACKAGE = ROOT / "service/passpunkt"
MESSAGE_CLASSES = ("Note", "DataError", "UsageError", "LimitError", "NotTextError", "MalformedError", "OtherGridError")


def message_calls():
    """Yield every call in the package that makes a note or an error, with its file and line."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MESSAGE_CLASSES:
                yield f"{path.relative_to(PACKAGE)}:{node.lineno}", node


def test_no_template_is_built_from_pieces():
    glued = [place for place, call in message_calls() if isinstance(call.args[0], ast.JoinedStr | ast.BinOp)]
    assert glued == []


def test_every_template_has_a_code_and_its_values_and_is_extracted():
    extracted = {found[2] for found in extract_from_dir(str(PACKAGE), keywords=dict.fromkeys(MESSAGE_CLASSES))}
    templates = [(place, call) for place, call in message_calls() if isinstance(call.args[0], ast.Constant)]
    assert len(templates) > 400
    for place, call in templates:
        wanted = {name for _, name, _, _ in string.Formatter().parse(call.args[0].value) if name}
        assert wanted | {"code"} <= {keyword.arg for keyword in call.keywords}, place
        assert call.args[0].value in extracted, place


def test_a_problem_names_the_option_that_settles_it(client):
    listed = client.get("/openapi.json").json["components"]["schemas"]["Code"]["enum"]
    problem = client.get("/v1/transform", query_string=ZONES | {"east": 588014, "north": 5569241}).json
    assert (problem["code"], problem["option"], problem["value"]) == ("bad-points", "source_offset", "-3000000,0")
    assert problem["errors"][0]["code"] == "zone-number"
    settled = ZONES | {"east": 588014, "north": 5569241, problem["option"]: problem["value"]}
    answer = client.get("/v1/transform", query_string=settled).json
    assert [(remark["code"], remark["text"]) for remark in answer["remarks"]] == [("offset-removed", *answer["notes"])]
    missing = client.post("/v1/transform/csv?source=31467&target=25832", data=CLEAN, content_type="text/csv").json
    assert (missing["code"], missing["option"], "value" in missing) == ("via-needed", "via", False)
    assert {"bad-points", "zone-number", "offset-removed", "via-needed", client.get("/none").json["code"]} <= set(
        listed
    )


def test_errors_keep_their_released_form():
    assert (str(error := DataError("a {brace}", line=3)), error.facts) == ("a {brace}", {"line": 3})
    with pytest.raises(UsageError) as caught:
        Transformer(31467, 25832)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.note.code) == (str(caught.value), "via-needed")
    assert copy.facts["candidates"] == caught.value.facts["candidates"]


def test_python_gets_plain_sentences():
    results = passpunkt.adjust(EXAMPLES / "town/network")
    sentences = [*results["warnings"], results["diagnosis"][0]["message"], *Transformer(31467, 25832, via="none").notes]
    assert {type(sentence) for sentence in sentences} == {str}
    assert [remark["code"] for remark in results["remarks"]] == ["global-test", "scale"]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("Transformer", (31467, 31468)), ("transform_file", "ab"), ("fit", "a"), ("join", (["a"], "b")), ("adjust", "a")],
)
def test_an_unknown_keyword_is_named(name, arguments):
    with pytest.raises(TypeError, match="extrapolat"):
        getattr(passpunkt, name)(*arguments, extrapolat=True)


@pytest.mark.parametrize(
    ("code", "german"),
    [
        ("25832+7837", "Höhe in Meter über Deutsches Haupthoehennetz 2016"),
        ("4258+5715", "Tiefe in Meter unter Mean Sea Level"),
        (4937, "ellipsoidische Höhe in Meter auf GRS 1980"),
    ],
)
def test_the_label_of_a_vertical_system_is_a_note_even_after_storing(code, german):
    vertical = find_system(code).vertical
    stored = VerticalSystem.from_dict(json.loads(json.dumps(vertical._asdict())))
    assert stored == vertical and isinstance(stored.label, Note) and isinstance(vertical.label, Note)
    with use_language("de"):
        assert translate(stored.label) == translate(vertical.label) == german
