"""A position planted where no reader looks is moved, noted or refused. Other numbers raise no note."""

import io
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import ezdxf
import numpy as np
import openpyxl
import pytest

from passpunkt import DataError, transform_file
from passpunkt.checks.leftovers import find_possible_coordinates
from support import DATA

FOLDER = DATA / "inputs/data-sets"

# Each of these functions writes a file with one point, and hides x and y under the name `word`, in a random way.


def plant_in_gml(path, word, x, y, random):
    ways = [
        f"<app:{word}>{x} {y}</app:{word}>",
        f'<app:{word} a="{x}" b="{y}"/>',
        f"<app:{word}><app:a>{x}</app:a><app:h>312.50</app:h><app:b>{y}</app:b></app:{word}>",
        f"<app:{word}>POINT({x} {y})</app:{word}>",
        f"<gml:{word}>{x} {y}</gml:{word}>",
    ]
    text = (FOLDER / "leading-comment.gml").read_text()
    path.write_text(text.replace("<app:geometry>", ways[random.integers(len(ways))] + "<app:geometry>", 1))


def plant_in_geojson(path, word, x, y, random):
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [587904.587, 5567453.152]}}
    root = {"type": "FeatureCollection", "features": [feature := feature | {"properties": {}}]}
    holders = [root, feature, feature["properties"], feature["geometry"]]
    holders[random.integers(4)][word] = [f"{x};{y}", {"a": x, "b": y}, [x, y]][random.integers(3)]
    path.write_text(json.dumps(root))


def plant_in_gpkg(path, word, x, y, random):
    shutil.copyfile(FOLDER / "stale-wal/stones.gpkg", path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE TABLE {word} (id INTEGER PRIMARY KEY, a, remark TEXT, b)")
        row = [(x, "stone", y), (None, f"at {x} / {y}", None)][random.integers(2)]
        database.execute(f"INSERT INTO {word} VALUES (1, ?, ?, ?)", row)


def plant_in_zip(path, word, x, y, random):
    shutil.copyfile(FOLDER / "shx-padded.zip", path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(f"{word}.cfg", f"centre = {x} {y}\n".encode(["ascii", "utf-16"][random.integers(2)]))


def plant_in_dxf(path, word, x, y, random):
    drawing = ezdxf.new()
    point = drawing.modelspace().add_point((587904.587, 5567453.152))
    if random.integers(2):
        point.set_xdata("ACAD", [(1000, f"{x} {y}")])
    else:
        drawing.rootdict.add_xrecord(word).reset([(1, x), (1, y)])
    drawing.saveas(path)


def plant_in_xlsx(path, word, x, y, random):
    book = openpyxl.Workbook()
    book.active.append(["id", "east", "north"])
    book.active.append(["1", 587904.587, 5567453.152])
    book.create_sheet(word).append([f"the station stood at {x} / {y}"])
    book.save(path)


def reaction_to(path):
    """Return the code of the job's refusal, or `leftovers` if it notes some, or else `silent`."""
    try:
        remarks = transform_file(path, io.BytesIO(), 25832, 25833)["remarks"]
    except DataError as error:
        return error.note.code
    return "leftovers" if any(remark["code"] == "leftovers" for remark in remarks) else "silent"


@pytest.mark.parametrize(
    "plant", [plant_in_gml, plant_in_geojson, plant_in_gpkg, plant_in_zip, plant_in_dxf, plant_in_xlsx]
)
def test_planted_positions_are_reported_and_other_numbers_are_not(tmp_path, plant):
    random = np.random.default_rng(22)
    for case in range(40):
        word, decimals = "q" + "".join(random.choice(list("bcdfgklmpt"), 6)), random.choice([0, 2, 3, 7])
        position = random.permutation(np.array([587904.587, 5567453.152]) + random.uniform(-300, 300, 2))
        # Every other pair is an area and a number, of a coordinate's size but not at the data's place.
        pair = position if case % 2 else random.permutation([random.uniform(1e4, 5e5), random.uniform(1e6, 5e6)])
        texts = [f"{value:.{decimals}f}".replace(".", ".,"[random.integers(2)]) for value in pair]
        plant(path := tmp_path / f"{case}", word, *texts, random)
        assert reaction_to(path) in (("leftovers", "geometry-left") if case % 2 else ("silent",)), (case, texts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"587904.587,5567453.152", [587904.587, 5567453.152]),
        (b"587904,5567453", [587904, 5567453]),
        (b"E587904,58;N5567453,15", [587904.58, 5567453.15]),
        (b"5.87904587E+05 -9.123456", [587904.587, 9.123456]),
        (b"DEHE0123456 2021-03-04 1.5 0012345 123456789012", []),
    ],
)
def test_which_numbers_could_be_coordinates(text, expected):
    assert find_possible_coordinates(text).values.tolist() == pytest.approx(expected, abs=1e-8)
