"""A table's file holds cautions and causes in English, and each reads back as the note that it was made from."""

import pytest

from passpunkt.core.language import use_language
from passpunkt.core.notes import translate
from passpunkt.tables import sentences

# The texts are those of released tables, and must not follow a change of wording.
STORED = [
    ("nothing checks the transformation: 2 pass points are too few to find a blunder", sentences.no_redundancy("2")),
    (
        "3 pass points are too few to locate a blunder; one would show only in the residuals",
        sentences.too_few_pass_points("3"),
    ),
    ("2 benchmarks cannot locate a blunder", sentences.too_few_benchmarks("2 benchmarks")),
    (
        "the pass points disagree by 1.2e+03 m, and no single one can be blamed: check them and the model",
        sentences.disagreement("1.2e+03"),
    ),
    (
        "the pass points lie in line, so they cannot show whether east and north are swapped on one side",
        sentences.collinear_pass_points(),
    ),
    (
        "there is a step of +0.21 east, -0.15 north from the points 'W 1', 'W2' to the points 'E1', '{E2}', as between "
        "two map sheets; with it the sigma is 0.8 cm, so fit each side alone",
        sentences.sheet_step("+0.21", "-0.15", "'W 1', 'W2'", "'E1', '{E2}'", "0.8"),
    ),
    ("its id seems to be exchanged with TP 17", sentences.exchanged_id("TP 17")),
    (
        "two digits seem to be exchanged: its target north would fit as 5403492.281",
        sentences.exchanged_digits("target", "north", "5403492.281"),
    ),
    ("its height is off by -0.500 m", sentences.wrong_height("-0.500")),
]


@pytest.mark.parametrize(("text", "note"), STORED)
def test_a_stored_sentence_reads_back_as_its_note_and_has_german(text, note):
    parsed = sentences.parse_sentence(text)
    assert (str(parsed), parsed.template, parsed.values, parsed.code) == (text, note.template, note.values, note.code)
    with use_language("de"):
        assert translate(parsed) != text


def test_an_unknown_sentence_stays_a_caution_as_it_stands():
    parsed = sentences.parse_sentence("a {later} release said this")
    with use_language("de"):
        assert parsed.remark == {"code": "caution", "text": "a {later} release said this"}
