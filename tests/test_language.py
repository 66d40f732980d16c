"""The German catalogue, and what the command and the service say with it."""

import gettext
import json
import re
import shutil
from string import Formatter

import pytest

import translations
from passpunkt.core.language import LOCALE_FOLDER
from support import DATA, EXAMPLES, FROM_TO


def holes(text):
    return sorted((name, form) for _, name, form, _ in Formatter().parse(text) if name is not None)


def test_every_sentence_has_its_german_with_the_same_values():
    known, compiled = translations.translations(), gettext.translation("passpunkt", LOCALE_FOLDER, ["de"])
    sentences = translations.sentences()
    assert len(sentences) > 1000
    assert [text for text in sentences if not known.get(text)] == [], "run tools/translations.py, and translate these"
    assert [text for text in sentences if holes(text) != holes(known[text])] == []
    assert [text for text in sentences if compiled.gettext(text) != known[text]] == [], "run tools/translations.py"


def test_a_refusal_is_german_and_keeps_its_code(client):
    query = {"source": 31467, "target": 31468, "east": 5569241.722, "north": 3588014.385}
    english, german = (client.get("/v1/transform", query_string=query | more).json for more in ({}, {"lang": "de"}))
    assert "Rechtswert und Hochwert scheinen vertauscht" in german["detail"]
    assert german["errors"][0]["code"] == english["errors"][0]["code"]
    assert "seem to be swapped" in client.get("/v1/transform", query_string=query).json["detail"]


def test_users_words_are_not_translated(cli, tmp_path):
    (tmp_path / "in.csv").write_text("id,east,north\npoint,3588014.385,5569241.722\n")
    cli("transform", "in.csv", *FROM_TO, "--lang", "de", "--report", "p.html", "--office", "Map", "--surveyor", "<b>")
    page = (tmp_path / "p.html").read_text()
    assert re.findall(r">(point|Map|&lt;b&gt;)</td>", page) == ["Map", "&lt;b&gt;", "point"]


def test_the_language_changes_no_result(cli):
    job = "transform", EXAMPLES / "town/parcels.geojson", "--to", 31468
    english, german = cli(*job), cli(*job, "--lang", "de")
    assert english.out == german.out and json.loads(german.out)["features"]
    assert german.err.startswith("Hinweis: 30 Punkte über Reihe dhdn-gk3-gk4")


@pytest.mark.parametrize(
    "command",
    [
        "transform {0}/town/parcels.xml --to 25832 --via EPSG:1776 -o out.xml",
        "adjust {0}/town/network --robust",
        "adjust {0}/jordan/station-incomplete-sets.csv --stations",
        "tables fit {0}/site/pass-points.csv --model affine --exclude 104 -o out.json",
        "join {0}/fields/north-west.csv {0}/fields/north-east.csv --fixed {0}/fields/fixed.csv",
        "divide {0}/block.csv --parallel-to A,B --shares 1,1",
        "chain --case free --length 100000 --link 10000 --sigma 0.00001",
    ],
)
def test_a_german_protocol_has_no_english_left(cli, tmp_path, command):
    cli(*command.format(EXAMPLES).split(), "--lang", "de", "--report", "p.html")
    text = re.sub(r"<[^>]*>|[\w-]+\.csv", " ", (tmp_path / "p.html").read_text().partition("<body>")[2])
    assert "Unterschrift" in text
    assert not re.findall(r"\b(?:the|this|and|of|is|line|passed|failed|direction|east|north|points?)\b", text)


def test_a_network_that_does_not_fit_gets_no_clean_verdict(cli, tmp_path):
    for reduction, sound in ((["--system", 25832, "--height", 0], True), ([], False)):
        cli("adjust", EXAMPLES / "town/network", *reduction, "--report", "p.html")
        assert ("No check found a fault" in (tmp_path / "p.html").read_text()) is sound


def german_protocol(cli, tmp_path, *arguments):
    """The cells, paragraphs and headings of a protocol."""
    cli(*arguments, "--lang", "de", "--report", "p.html")
    return re.findall(r">([^<>]+)</(?:td|p|h1)>", (tmp_path / "p.html").read_text())


def test_corners_that_are_named_like_our_words_keep_their_names(cli, tmp_path):
    block = DATA / "inputs/service/block-with-words.csv"
    texts = german_protocol(cli, tmp_path, "divide", block, "--parallel-to", "A,B", "--areas", "2000,2500")
    assert {"Scale", "Date"} <= set(texts) and not {"Maßstab", "Datum"} & set(texts)


@pytest.mark.parametrize(
    ("command", "old_name"),
    [
        ("adjust town/network --robust --distance {name},T02", "T01"),
        ("adjust jordan/hannover --radius 6383000 --distance {name},Willmer", "Burg"),
        ("adjust jordan/station-incomplete-sets.csv --stations", "Gilge"),
        ("tables fit site/pass-points.csv -o {name}.json", "104"),
        ("tables mesh site/pass-points.csv -o {name}.json", "104"),
        ("join fields/{name} fields/north-east.csv --fixed fields/fixed.csv", "north-west.csv"),
        ("divide block.csv --parallel-to {name},B --shares 1,1", "A"),
    ],
)
def test_a_german_protocol_treats_every_name_alike(cli, tmp_path, command, old_name):
    """A name that is also a word of ours, such as Scale, must stand wherever a meaningless one does."""
    counts = []
    for name in ("Scale", "Scalx"):
        shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
        for path in tmp_path.rglob("*.csv"):
            path.write_bytes(re.sub(rb"(?<![\w.])%s(?=,)" % old_name.encode(), name.encode(), path.read_bytes()))
        shutil.copy(tmp_path / "fields/north-west.csv", tmp_path / "fields" / name)
        counts.append(" ".join(german_protocol(cli, tmp_path, *command.format(name=name).split())).count(name))
    assert counts[0] == counts[1] > 0
