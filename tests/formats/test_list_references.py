"""What a list says of its heights, its frame and its epoch. All lists are synthetic, and the answers are PROJ's."""

import io
import re
from pathlib import Path

import openpyxl
import pytest

import passpunkt
from passpunkt import PasspunktError
from support import DATA, skip_or_fail

FIELD, FIRST_USE = DATA / "inputs/field-lists", DATA / "inputs/first-use"
GEOID = {"source": 4979, "target": "EPSG:4326+5773", "via": "EPSG:10084"}
FRAME = {"source": 7789, "target": 8401, "via": "EPSG:8366"}
ONLY_TARGET = {"source": 4258, "target": "EPSG:25832+7837"}
EGM96_HEIGHT = 223.773
AT_2010 = [4038739.9857, 728095.4545, 4866512.7916]
IN_JULY_2019 = [4038740.1305, 728095.2922, 4866512.6956]
XYZ = "4038739.6655,728095.8132,4866513.0036"


@pytest.fixture(autouse=True, scope="module")
def geoid():
    if not any(Path("/usr/share/proj").glob("*egm96_15*")):
        skip_or_fail("needs the EGM96 grid of proj-data")


def run(data, **options):
    """Return the result's text and the remarks, for a file or a text."""
    out = io.BytesIO()
    done = passpunkt.transform_file(data if isinstance(data, Path) else io.BytesIO(data.encode()), out, **options)
    return out.getvalue().decode(), done["remarks"]


def refusal(data, **options):
    with pytest.raises(PasspunktError) as caught:
        run(data, **options)
    return caught.value.note


def advised(note, index=0):
    """Return one of the options that a refusal suggests."""
    return {note.advice[index]["option"]: note.advice[index]["value"]}


def warnings_in(remarks):
    return [remark["code"] for remark in remarks if remark["level"] == "warning"]


def has(text, *expected, within=1e-3):
    """Return whether a text holds these numbers."""
    numbers = [float(number) for number in re.findall(r"-?[0-9]+\.[0-9]+", text)]
    return all(any(abs(number - value) < within for number in numbers) for value in expected)


def heights(name="height", title="", value=271.480):
    return f"{title}\nid,lat,lon,{name}\nA,50.0492,10.2194,{value}\n".lstrip()


@pytest.mark.parametrize(
    "name", ["height-named-by-datum.csv", "heights-in-title.csv", "geodetic.pos", "elevation-and-undulation.csv"]
)
def test_a_geoid_is_not_taken_off_twice(name):
    text, remarks = run(FIELD / name, **GEOID | advised(refusal(FIELD / name, **GEOID)))
    assert has(text, EGM96_HEIGHT)
    assert not warnings_in(remarks)
    assert has(run(FIELD / name, **GEOID, override_source=True)[0], 176.066)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "Z (TAW)",
            "H (Bpv)",
            "Höhe NHN",
            "hNAP",
            "elev_navd88",
            "NAVD 1988",
            "Höhe ü. NN",
            "Höhe [m ü.M.]",
            "alt_msl",
        ),
        *("Altitude NGF", "Z IGN69", "korkeus N2000", "Höjd RH 2000", "Ortho. height", "RL (AHD)", "cota (m s.n.m.)"),
        *("H EGM08", "Height above geoid", "Normalhöhe", "Z (EPSG:5783)", "H_DHHN", "H (m n.m.)", "Level (Newlyn)"),
    ],
)
def test_names_of_physical_heights(name):
    assert refusal(heights(name), **GEOID).code == "other-system-declared"


@pytest.mark.parametrize(
    "title",
    [
        *("Heights: NAVD88", "ETRS89 + DHHN2016", "Höhen über NHN", "Vertical datum: NAP", "Geoid model: GCG2016"),
        *("Elevations above mean sea level", "Orthometric heights", "CRS EPSG:4326+5773", "Höhensystem: Bpv"),
        "Ellipsoid: WGS84, heights: EGM2008",
    ],
)
def test_titles_on_physical_heights(title):
    note = refusal(heights(title=f"# {title}"), **GEOID)
    assert note.code == "other-system-declared"
    assert title in note


@pytest.mark.parametrize(
    "title",
    [
        *("Spot heights, Nelson Street", "Heights of Belfast harbour", "Road N60", "LAT LON HEIGHT", "Geoid: none"),
        *(
            "Der Punkt hat eine Höhe",
            "Antenna height in feet",
            "Points for geoid determination",
            "Vienna 2020",
            "NAP 7",
        ),
        *(
            "Measured by GPS (WGS84)",
            "Ellipsoid: GRS80",
            "Job PNG 08/15",
        ),
    ],
)
def test_ordinary_titles_say_nothing_against_heights(title):
    text, remarks = run(heights(title=f"# {title}"), **GEOID)
    assert has(text, EGM96_HEIGHT)
    assert not warnings_in(remarks)


@pytest.mark.parametrize(
    "name", ["h", "Elevation", "ell. Höhe", "HAE", "alt", "hEll", "Height (WGS84)", "Z (GPS)", "Höhe [m]"]
)
def test_ordinary_names_of_heights(name):
    text, remarks = run(heights(name), **GEOID)
    assert has(text, EGM96_HEIGHT)
    assert not warnings_in(remarks)
    assert len(remarks) <= 1


def test_an_unknown_abbreviation_and_a_chosen_column_get_a_warning():
    assert warnings_in(run(heights("H (KOTA77)"), **GEOID)[1]) == ["unknown-word"]
    assert warnings_in(run(heights("H (NHN)"), **GEOID, height="4")[1]) == ["system-overruled"]


def test_a_column_of_height_systems_is_read_to_its_end():
    rows = "A,50.0492,10.2194,271.480,ellipsoidal\n" * 3000
    header = "id,lat,lon,height,vertical datum\n"
    assert has(run(header + rows[:76], **GEOID)[0], EGM96_HEIGHT)
    assert "line 3002" in refusal(header + rows + "B,50.0492,10.2194,223.773,EGM96\n", **GEOID)


@pytest.mark.parametrize("name", ["feet-in-title.csv", "unit-column.csv"])
def test_heights_in_feet(name):
    assert refusal(FIELD / name, **GEOID).code == "ambiguous-unit"
    assert has(run((FIELD / name).read_text().replace("lon,height", "lon,height (ft)"), **GEOID)[0], EGM96_HEIGHT)


@pytest.mark.parametrize(
    ("name", "source", "advice"), [("gnss.csv", 4258, "EPSG:4937"), ("gnss-utm.csv", 25832, "EPSG:25832+4937")]
)
def test_ellipsoidal_heights_do_not_pass_for_the_targets(name, source, advice):
    options = ONLY_TARGET | {"source": source}
    assert advised(refusal(FIRST_USE / name, **options)) == {"source": advice}
    assert warnings_in(run(FIRST_USE / name, **options, override_source=True)[1]) == ["heights-stay"]


def test_the_advised_source_transforms_utm_with_ellipsoidal_heights():
    path = FIELD / "utm-ellipsoidal.csv"
    options = GEOID | {"target": "EPSG:32632+5773"} | advised(refusal(path, source=32632, target="EPSG:32632+5773"))
    assert has(run(path, **options)[0], 223.7729)


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        (heights("H (DHHN2016)"), []),
        (heights("Höhe NHN"), []),
        (heights(title="# Höhen: DHHN2016"), []),
        (heights("h_ell,H NHN", value="271.48,224.1"), []),
        ("id,lat,lon\nA,50.0492,10.2194\n", []),
        (heights("area"), []),
        (heights(), ["heights-stay"]),
        (heights("orthometric height"), ["heights-stay"]),
        ("A 50.0492 10.2194 271.48\n", ["heights-stay"]),
        ('id,wkt\nA,"POINT Z (10.2194 50.0492 271.48)"\n', ["heights-stay"]),
    ],
)
def test_heights_that_only_the_target_names(text, warnings):
    assert warnings_in(run(text, **ONLY_TARGET)[1]) == warnings


def test_the_advised_source_has_the_lists_height_system_and_unit():
    assert advised(refusal(heights("H (DHHN92)"), **ONLY_TARGET)) == {"source": "EPSG:4258+5783"}
    text = "id,east,north,elev NAVD88\nA,987000.12,211000.34,55.20\n"
    assert advised(refusal(text, source=2263, target="EPSG:26918+5773")) == {"source": "EPSG:2263+6360"}
    assert warnings_in(run(text, source=2263, target="EPSG:26918+5703")[1]) == ["heights-stay"]


def test_the_column_of_the_sources_kind_is_taken():
    cells = run(FIELD / "both-heights.csv", **GEOID)[0].splitlines()[1].split(",")
    assert cells[1] == "223.773"
    assert has(cells[4], EGM96_HEIGHT)


def test_placeholders_are_no_heights():
    text, remarks = run(FIELD / "no-height.csv", **GEOID, on_error="flag")
    assert [line.split(",")[4] for line in text.splitlines()[1:]] == ["ok", "invalid", "invalid", "ok", "ok"]
    assert "zero-height" in warnings_in(remarks)


@pytest.mark.parametrize("values", [(-999, -1020), (999.999, 1040), (999.999,), (0, 12.5), (0,), (9999, 9950)])
def test_true_heights_that_look_like_placeholders(values):
    text = "lat,lon,h\n" + "".join(f"50.0492,10.2194,{value}\n" for value in values)
    assert not run(text, **GEOID)[1]


def test_a_poles_height_is_not_the_points():
    options = GEOID | {"east": "3", "north": "2"}
    note = refusal(FIELD / "pole-height-first.txt", **options)
    assert has(run(FIELD / "pole-height-first.txt", **options | advised(note, 1))[0], 2.0, EGM96_HEIGHT)
    assert refusal(FIELD / "relative-altitude.csv", **GEOID).code == "no-height-column"
    low_ground = "".join(f"{row} 50.0492 10.2194 {row}.371 0.012 14.5\n" for row in (1, 2, 3))
    assert has(run(low_ground, **options)[0], 1.371 - 47.707)


@pytest.mark.parametrize("name", ["epoch-column.csv", "epoch-in-title.crd"])
@pytest.mark.parametrize("epoch", [{"epoch": 2024.5}, {}])
def test_the_lists_epoch_counts(name, epoch):
    options = FRAME | epoch
    assert has(run(FIELD / name, **options | advised(refusal(FIELD / name, **options)))[0], *AT_2010)
    assert not warnings_in(run(FIELD / name, **FRAME, epoch=2010.04)[1])
    assert refusal(FIELD / name, **FRAME, epoch=2010.06).code == "other-epoch-declared"


@pytest.mark.parametrize(
    ("title", "source", "east", "north", "warnings"),
    [
        ("ITRF96", 5254, 487000.12, 4411000.34, []),
        ("ITRF2000", 31983, 487000.12, 7411000.34, []),
        ("ITRF2014", 31983, 487000.12, 7411000.34, ["system-overruled"]),
        ("ITRF89", 25832, 533433.51, 5684708.49, ["system-overruled"]),
    ],
)
def test_a_national_datum_may_be_called_by_its_itrf(title, source, east, north, warnings):
    assert (
        warnings_in(run(f"# {title}\nid,east,north\nA,{east},{north}\n", source=source, target=source + 1)[1])
        == warnings
    )


def test_a_count_of_epochs_is_no_year():
    assert has(run(f"id,x,y,z,epoch\nA,{XYZ},3\n", **FRAME, epoch=2010)[0], *AT_2010)


def test_the_lists_frame_counts():
    note = refusal(FIELD / "frame-column.csv", **FRAME, epoch=2024.5)
    assert advised(note) == {"source": "EPSG:8401"}
    assert has(run(FIELD / "frame-column.csv", source=8401, target=8401)[0], 4038739.6655)
    assert refusal(f"# ITRF 2008\nid,x,y,z\nA,{XYZ}\n", **FRAME, epoch=2010).code == "other-system-declared"
    for title in ("IGS14", "ITRF14", "WGS84", "from ITRF2014 to ETRF2014"):
        assert has(run(f"# {title}\nid,x,y,z\nA,{XYZ}\n", **FRAME, epoch=2010)[0], *AT_2010)


@pytest.mark.parametrize(("name", "column"), [("gps-week.csv", "GPS week"), ("epoch-as-date.csv", "epoch")])
def test_weeks_and_dates_are_epochs(name, column):
    assert has(run(FIELD / name, **FRAME, epoch_column=column)[0], *IN_JULY_2019, within=2e-4)


@pytest.mark.parametrize("cell", ["2.7.2019", "20190702", "2019:183", "2019-07-02T10:00:00Z", "2019.5"])
def test_spellings_of_epochs(cell):
    assert has(run(f"id,x,y,z,t\nA,{XYZ},{cell}\n", **FRAME, epoch_column="t")[0], *IN_JULY_2019, within=2e-4)


@pytest.mark.parametrize("cell", ["02/07/2019", "2090", "43648"])
def test_doubtful_epochs_are_refused(cell):
    assert refusal(f"id,x,y,z,t\nA,{XYZ},{cell}\n", **FRAME, epoch_column="t").code == "bad-points"


def test_a_single_blank_parts_z_from_the_epoch():
    assert has(run(FIELD / "xyzt.txt", **FRAME, epoch=2019)[0], 4038740.1229, 728095.3007, 4866512.7007)


@pytest.mark.parametrize(
    "title",
    [
        "Orthometric heights of the platforms",
        "Heights in NHN for the building site",
        "Heights in feet for the building site",
        "Hoogte in feet",
        "Geoid model: NOAA2018",
    ],
)
def test_a_word_elsewhere_in_a_title_does_not_silence_it(title):
    assert title in refusal(heights(title=f"# {title}"), **GEOID)


@pytest.mark.parametrize(
    "title",
    [
        "Antenna heights in feet",
        "Height of the instrument in feet",
        "Tree heights above sea level were not measured",
        "Hoehen gemessen um 10 Uhr",
        "Speed in km/h",
        "Geoid model: none",
    ],
)
def test_a_title_on_something_else_leaves_the_heights_alone(title):
    text, remarks = run(heights(title=f"# {title}"), **GEOID)
    assert has(text, EGM96_HEIGHT) and not warnings_in(remarks)


@pytest.mark.parametrize("rest", [" converted to DHHN2016", ", for conversion to EGM96"])
def test_a_title_with_two_kinds_of_height_gets_a_warning(rest):
    _, remarks = run(heights(title=f"# Ellipsoidal heights{rest}"), **GEOID)
    assert warnings_in(remarks) == ["system-overruled"]


@pytest.mark.parametrize("placeholder", [-9999, -999])
def test_a_placeholder_does_not_become_part_of_x_y_and_z(placeholder):
    text = heights() + f"B,50.05,10.22,{placeholder}\n"
    assert "placeholder" in refusal(text, source=4937, target=4936)


@pytest.mark.parametrize("bad_row", ["\nChurch,destroyed,not found", "Point,lost,gone", "%B,51200O.1,5403000.1"])
def test_a_damaged_row_is_neither_a_header_nor_a_comment(bad_row):
    text = f"Point,east,north\nA,512000.1,5403000.1\n{bad_row}\nC,512100.1,5403100.1\n"
    assert refusal(text, source=25832, target=25833).code == "bad-points"
    moved, remarks = run(text, source=25832, target=25833, on_error="drop")
    assert "512100.1" not in moved and warnings_in(remarks) == ["dropped"]


def test_a_second_pair_is_no_residual_because_its_name_begins_like_one():
    text = "id,east,north,reservoir_east,reservoir_north\nA,512000.1,5403000.1,512100.1,5403100.1\n"
    _, remarks = run(text, source=25832, target=25833, east="east", north="north")
    assert warnings_in(remarks) == ["columns-left"]


@pytest.mark.parametrize("name", ["Höhe [mNN]", "Z_mNN", "nadm. výška", "標高", "Gebrauchshöhe", "masl", "wys. n.p.m."])
def test_everyday_names_of_heights_above_the_sea_are_heard(name):
    assert refusal(heights(name), **GEOID).code == "other-system-declared"


def test_a_comment_below_the_points_and_a_sheets_name_are_heard(tmp_path):
    assert "EGM96" in refusal(heights() + "# Heights in EGM96\n", **GEOID)
    assert not warnings_in(run(heights() + "# checked by NAP Ltd\n", **GEOID)[1])
    book = openpyxl.Workbook()
    book.active.title = "Heights EGM96"
    for row in (["id", "lat", "lon", "height"], ["A", 50.0492, 10.2194, 223.773]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert "Heights EGM96" in refusal(tmp_path / "a.xlsx", **GEOID)


def test_a_frame_is_no_physical_height():
    back = {"source": "EPSG:4326+5773", "target": 4979, "via": "EPSG:10084"}
    assert warnings_in(run(heights("WGS84 height"), **back)[1]) == ["system-overruled"]
    assert not warnings_in(run(heights("WGS84 height"), **GEOID)[1])
    text = "id,lat,lon,height,vertical datum\nA,50.0492,10.2194,271.480,WGS84\n"
    assert refusal(text, **back).code == "other-system-declared"
    assert has(run(text, **GEOID)[0], EGM96_HEIGHT)


def test_no_advice_names_a_column_of_something_else():
    note = refusal("id,lat,lon,ueb,RR\nA,50.0492,10.2194,271,0.2\n", **GEOID)
    assert note.code == "no-height-column" and "RR" not in note and "value" not in note.advice[0]
    assert has(run("id,lat,lon,ALTI,RR\nA,50.0492,10.2194,271.48,0.2\n", **GEOID)[0], EGM96_HEIGHT, 0.2)


@pytest.mark.parametrize(("name", "warnings"), [("H", ["hint-not-taken"]), ("H (cm)", [])])
def test_heights_without_a_unit_beside_centimetres_get_a_warning(name, warnings):
    text = f"id,E,N,{name}\nA,58730047,554481322,2714\n"
    options = GEOID | {"source": "EPSG:32632+4979", "source_unit": "cm"}
    assert warnings_in(run(text, **options)[1]) == warnings


def test_heights_that_are_all_zero_get_a_warning_but_a_single_one_does_not():
    assert not warnings_in(run(heights(value=0.0), **GEOID)[1])
    assert warnings_in(run(heights(value=0.0) + "B,50.05,10.22,0.0\n", **GEOID)[1]) == ["zero-height"]


def test_a_rule_under_the_header_passes_through_and_a_missing_value_does_not():
    text = "id lat lon height\n--- ------- ------- -------\nA 50.0492 10.2194 271.480\n"
    moved, remarks = run(text, **GEOID)
    assert "--- -------" in moved and has(moved, EGM96_HEIGHT) and not warnings_in(remarks)
    assert refusal(text + "- - - -\n", **GEOID).code == "bad-points"


def test_the_height_of_a_base_station_is_no_rival():
    text = "id,lat,lon,Ellipsoidal height,Base ellipsoidal height\nA,50.0492,10.2194,271.480,300.0\n"
    assert has(run(text, **GEOID)[0], EGM96_HEIGHT, 300)
