"""A hint never changes a plausible number, and a declaration is obeyed. The lists are synthetic; answers are PROJ's."""

import io
import itertools
import re
from dataclasses import dataclass

import numpy as np
import pyproj
import pytest

from passpunkt import PasspunktError, Transformer, fit, transform_file
from passpunkt.formats.lists.hints import Decision, Plausibility, weigh
from passpunkt.text.titles import Subject
from support import DATA, RefusedError

SERVICE = DATA / "inputs/service"
US_FOOT = 1200 / 3937
SANTIAGO, CHICAGO, KASSEL = (-70.6693, -33.4489), (-87.63, 41.88), (9.4797, 51.3127)


@dataclass
class TransformedList:
    """The result of a job, with the codes and the text of its notes."""

    text: str
    codes: list[str]
    notes: str

    def point(self, name, columns=(1, 2)):
        """Return the numbers in two cells of the row that has this id."""
        cells = next(row for line in self.text.splitlines() if (row := re.split("[,;]", line))[0] == name)
        return tuple(float(cells[column]) for column in columns)


def transform_text(text, source, target, **options):
    outcome = transform_file(io.BytesIO(text.encode()), result := io.BytesIO(), source, target, **options)
    return TransformedList(
        result.getvalue().decode(), [entry["code"] for entry in outcome["remarks"]], " ".join(outcome["notes"])
    )


def by_proj(source, target, point):
    moved = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*point)
    return pytest.approx(moved, abs=2e-9 if pyproj.CRS(target).is_geographic else 2e-4)


def refusal_of(text, source, target, **options):
    with pytest.raises(PasspunktError) as caught:
        transform_text(text, source, target, **options)
    return caught.value.note


def advised_options(note):
    """Return the options that a refusal suggests, each as keyword arguments."""
    return [{entry["option"]: entry["value"]} for entry in note.advice if "value" in entry]


@pytest.mark.parametrize(
    ("name", "options", "row", "wanted"),
    [
        ("bus-stops.csv", {"source": 4326, "target": 27700, "via": "EPSG:1314"}, "B", "178806.8242,543129.0375"),
        ("traffic-counts.csv", {"source": 4326, "target": 3857}, "Z2", "6676331,2212;1054217,8417"),
        ("traffic-counts.csv", {"source": 4258, "target": 25832}, "Z2", "5684415,0654;532773,2488"),
        ("addresses.csv", {"source": 4269, "target": 26916}, "1", "4633313.9480,447702.4269"),
        ("readings.csv", {}, "B1", "4374092.7259,5570004.6609"),
        ("rainfall.csv", {"source": 27700, "target": 4277, "decimals": 9}, "G1", "-1.818172124,52.486298650"),
        ("bearings-in-gon.csv", {"source": 4326, "target": 32632}, "A", "533433.5121,5684708.4930"),
        ("measured-by-gps.csv", {}, "1", "4374092,7259;5570004,6609"),
        ("benchmarks.csv", {}, "1", "4374092,7259;5570004,6609"),
        ("across-the-equator.csv", {"source": 4326, "target": 32737}, "5", "505553.3225,10389070.8227"),
    ],
)
def test_ordinary_lists_are_read_as_written(send_list, name, options, row, wanted):
    given = (SERVICE / name).read_bytes()
    lines = send_list(given, **options).decode().splitlines()
    assert wanted in next(line for line in lines if re.match(f"{row}[,;]", line))
    assert lines[0] == given.decode().splitlines()[0]


@pytest.mark.parametrize(("name", "source", "target"), [("rainfall.csv", 27700, 4277), ("addresses.csv", 4269, 26916)])
def test_a_word_about_something_else_is_not_called_out_of_date(name, source, target):
    codes = transform_text((SERVICE / name).read_text(), source, target).codes
    assert not {"title-untrue", "zones-left"} & set(codes)


def test_the_corners_of_map_sheets_are_refused_by_their_columns_or_read_literally(send_list):
    given, options = (SERVICE / "sheet-corners.csv").read_bytes(), {"source": 4326, "east": "west", "north": "south"}
    with pytest.raises(RefusedError, match=r"'west'.*'south'.*--literal"):
        send_list(given, target=3857, **options)
    assert b"1,1046403.2135,6674532.7985," in send_list(given, target=3857, literal=True, **options)
    assert TransformedList(send_list(given, target=32632, **options).decode(), [], "").point("1") == by_proj(
        4326, 32632, (9.4, 51.3)
    )


def test_a_name_with_a_unit_stays_and_gets_a_note(send_list):
    assert send_list((SERVICE / "named-with-unit.csv").read_bytes(), source=4258, target=25832).startswith(
        b"id,lon_dd,lat_dd\n"
    )
    assert "('lon_dd') now holds east in the unit m" in send_list.notes


def test_the_name_of_a_height_with_a_unit_stays_and_gets_a_note():
    moved = transform_text("id,east,north,height_ft\nP,990700.000,200900.000,40.000\n", "2263+6360", "32118+5703")
    assert moved.text.startswith("id,east,north,height_ft\n") and "now holds heights in the unit m" in moved.notes
    assert moved.point("P", (3,)) == pytest.approx((40 * US_FOOT,), abs=1e-4)


@pytest.mark.parametrize(("written", "hinted", "subject"), list(itertools.product(Plausibility, Plausibility, Subject)))
def test_weighing_never_changes_a_point_in_its_area_nor_follows_an_implausible_hint(written, hinted, subject):
    decision = weigh(written, hinted, subject)
    if hinted == Plausibility.IMPLAUSIBLE:
        assert decision == Decision.AS_WRITTEN
    elif written == Plausibility.IMPLAUSIBLE:
        assert decision == Decision.AS_HINTED
    elif written == Plausibility.IN_AREA_OF_USE or subject == Subject.SOMETHING_ELSE:
        assert decision != Decision.AS_HINTED
    assert (decision == Decision.REFUSE) == (
        written == hinted != Plausibility.IMPLAUSIBLE and subject == Subject.COORDINATES
    )


# Signs


@pytest.mark.parametrize(
    "text",
    [
        "id,lon,lat,LonRef,LatRef\nA,70.6693,33.4489,W,S",
        "id,GPSLongitude,GPSLatitude,GPSLongitudeRef,GPSLatitudeRef\nA,70.6693,33.4489,W,S",
        "id,lon,lat,LONREF,LATREF\nA,70.6693,33.4489,West,South",
        "id,lon,lat,lon_dir,lat_dir\nA,70.6693,33.4489,W,S",
        "id,lon,lat,E/W,N/S\nA,70.6693,33.4489,W,S",
        "id,lon,lat,Hemisphäre 1,Hemisphäre 2\nA,70.6693,33.4489,W,S",
        "id,Longitude W,Latitude S\nA,70.6693,33.4489",
        "id,lon (west),lat (south)\nA,70.6693,33.4489",
        "id,lon_W,lat_S\nA,70.6693,33.4489",
        "id,westliche Länge,südliche Breite\nA,70.6693,33.4489",
    ],
)
def test_declared_hemispheres_are_obeyed_unless_the_reading_is_literal(text):
    columns = {"east": "2", "north": "3"}
    assert transform_text(text + "\n", 4326, 3857, **columns).point("A") == by_proj(4326, 3857, SANTIAGO)
    assert transform_text(text + "\n", 4326, 3857, literal=True, **columns).point("A") == by_proj(
        4326, 3857, np.abs(SANTIAGO)
    )


def test_a_typing_error_in_a_declared_column_is_a_bad_row():
    note = refusal_of("id,lon,lat,LonRef,LatRef\nA,70.6693,33.4489,?,S\nB,70.6694,33.4488,W,S\n", 4326, 3857)
    assert re.search("1 bad point:\\s+line 2 .* the hemisphere of lon is not known", note)


@pytest.mark.parametrize("separator", ["\t", " ", "   ", ",", ";"])
@pytest.mark.parametrize(
    "header", ["id Lat LatRef Lon LonRef", "id GPSLatitude GPSLatitudeRef GPSLongitude GPSLongitudeRef"]
)
def test_columns_of_hemispheres_beside_their_coordinates_stay_columns(header, separator):
    text = f"{header}\n1 33.4489 S 70.6693 W\n2 33.4490 S 70.6694 W\n".replace(" ", separator)
    name, north, south, east, west = transform_text(text, 4326, 32719).text.splitlines()[1].split(separator)
    assert (name, south, west) == ("1", "S", "W") and (float(east), float(north)) == by_proj(4326, 32719, SANTIAGO)


@pytest.mark.parametrize(
    "angles",
    [
        "33.4489 S 70.6693 W",
        "33 26.934 S 70 40.158 W",
        "33 26 56.04 S 70 40 09.48 W",
        "33° 26.934' S 70° 40' 09.48\" W",
    ],
)
def test_an_id_before_two_angles_is_no_part_of_them(angles):
    name, north, east = transform_text(f"1 {angles}\n2 {angles}\n", 4326, 3857).text.splitlines()[0].split()
    assert name == "1" and (float(east), float(north)) == by_proj(4326, 3857, SANTIAGO)


def test_letters_beside_each_coordinate_are_its_hemisphere_under_any_name():
    moved = transform_text("id,lon,a,lat,b\nA,70.6693,W,33.4489,S\n", 4326, 3857)
    assert moved.point("A", (1, 3)) == by_proj(4326, 3857, SANTIAGO)


@pytest.mark.parametrize("name", ["direction", "Fahrtrichtung", "aspect", "ref", "st_dir", "side", "lateral", "Lage"])
@pytest.mark.parametrize("letter", ["S", "W", "Süd", "Ouest"])
def test_any_other_column_of_compass_points_changes_no_plausible_sign(name, letter):
    text = f"id,lon,lat,{name}\nA,9.4797,51.3127,{letter}\n"
    anywhere, at_home = transform_text(text, 4326, 3857), transform_text(text, 4326, 32632)
    assert anywhere.point("A") == by_proj(4326, 3857, KASSEL) and "hint-not-taken" in anywhere.codes
    assert at_home.point("A") == by_proj(4326, 32632, KASSEL) and "hint-not-taken" not in at_home.codes


def test_two_columns_of_compass_points_change_no_plausible_sign():
    moved = transform_text("id,lon,lat,direction,street side\nA,9.4797,51.3127,W,S\n", 4326, 3857)
    assert moved.point("A") == by_proj(4326, 3857, KASSEL)


@pytest.mark.parametrize(("source", "target"), [(4269, 3857), (4326, 32616)])
def test_a_column_of_compass_points_is_followed_where_the_source_or_the_target_rules_out_the_numbers(source, target):
    moved = transform_text("id,lon,lat,dir\nA,87.63,41.88,W\n", source, target, via="none" if source == 4269 else None)
    assert moved.point("A") == by_proj(4326, target, CHICAGO) and "hemisphere-taken" in moved.codes


def test_no_hint_changes_numbers_that_have_signs_of_their_own():
    text = "id,lon,lat,dir\nA,87.63,41.88,W\nB,87.64,41.88,W\nC,-87.65,41.88,W\n"
    assert "sign of lon" in refusal_of(text, 4326, 32616)


@pytest.mark.parametrize("header", ["lon,lat_s", "S_LON,S_LAT", "lon_w,lat_s", "west_lon,south_lat"])
def test_a_name_that_may_be_an_edge_is_refused_where_both_signs_are_plausible(header):
    text = f"id,{header}\nA,9.4797,51.3127\n"
    note = refusal_of(text, 4326, 3857, east="2", north="3")
    assert (note.code, header.split(",")[1] in note) == ("ambiguous-hemisphere", True)
    assert transform_text(text, 4326, 3857, east="2", north="3", **advised_options(note)[0]).point("A") == by_proj(
        4326, 3857, KASSEL
    )
    assert transform_text(text, 4326, 32632, east="2", north="3").point("A") == by_proj(4326, 32632, KASSEL)


def test_a_name_that_may_be_an_edge_is_followed_where_the_numbers_need_it():
    assert transform_text("id,lon_w,lat_s\nA,70.6693,33.4489\n", 4326, 32719).point("A") == by_proj(
        4326, 32719, SANTIAGO
    )


@pytest.mark.parametrize(
    "title",
    [
        "Longitude positive west",
        "Longitudes in degrees west",
        "# longitude: degrees W",
        "Coordinates are north and west",
        "Länge westlich von Greenwich",
        "West longitudes",
    ],
)
def test_a_title_on_the_sign_of_longitudes_is_a_hint(title):
    assert refusal_of(f"{title}\nid,lon,lat\nA,0.06,51.48\n", 4326, 3857).code == "ambiguous-hemisphere"
    porto = transform_text(f"{title}\nid,lon,lat\nA,8.6,41.1\n", 4326, 32629)
    assert porto.point("A") == by_proj(4326, 32629, (-8.6, 41.1)) and "hemisphere-taken" in porto.codes
    assert transform_text(f"{title}\nid,lon,lat\nA,-3.7,40.1\n", 4326, 3857).point("A") == by_proj(
        4326, 3857, (-3.7, 40.1)
    )


@pytest.mark.parametrize(
    "title",
    [
        "Coordinates of West Street",
        "South Hesse, longitude and latitude",
        "West longitudes are negative",
        "Longitude: east positive, west negative",
        "Origin at longitude 3 W",
        "West",
    ],
)
def test_other_titles_with_a_compass_point_change_nothing(title):
    moved = transform_text(f"{title}\nid,lon,lat\nA,9.4797,51.3127\n", 4326, 3857)
    assert moved.point("A") == by_proj(4326, 3857, KASSEL) and "hint-not-taken" not in moved.codes


def test_a_letter_behind_the_degree_sign_does_not_run_into_the_new_unit():
    assert transform_text("id,Longitude (°E),Latitude (°N)\nA,9.4797,51.3127\n", 4326, 32632).text.startswith(
        "id,Longitude (m),Latitude (m)\n"
    )


@pytest.mark.parametrize("date", ["2015-05-15", "15.05.2015", "5/15/15"])
@pytest.mark.parametrize("zone", [" WAT", " +01:00", ""])
def test_times_of_day_are_no_angles(date, zone):
    times = f"{date} 09:54:00{zone},{date} 14:57:01{zone}"
    moved = transform_text(
        f"site,gps_lat,gps_lon,start,end\nA,12.11842,8.07512,{times}\nB,12.16412,8.1602,{times}\n", 4263, 26392
    )
    assert moved.point("A", (2, 1)) == by_proj(4263, 26392, (8.07512, 12.11842)) and moved.text.count(times) == 2


def test_angles_with_colons_behind_a_date_are_angles():
    name, _, north, east = transform_text("A 2015-05-15 12:07:06.3N 8:04:30.4E\n", 4263, 26392).text.split()
    given = (8 + 4 / 60 + 30.4 / 3600, 12 + 7 / 60 + 6.3 / 3600)
    assert name == "A" and (float(east), float(north)) == by_proj(4263, 26392, given)


def test_the_edges_of_a_box_are_no_hemispheres():
    text = "id,lon_west,lat_south,lon_east,lat_north\nA,9.4797,51.3127,9.6,51.4\n"
    assert transform_text(text, 4326, 32632, east="lon_west", north="lat_south").point("A") == by_proj(
        4326, 32632, KASSEL
    )


@pytest.mark.parametrize(
    ("latitudes", "served"),
    [([-1.3, 2.9, 5.9], True), ([-1.3, 2.9, 6.1], False), ([-1.3, -2.9, 4.0], False), ([4.0], False)],
)
def test_a_point_beyond_the_equator_is_accepted_where_others_lead_up_to_it(latitudes, served):
    moved = Transformer(4326, 32737, on_error="flag").transform([38.0] * len(latitudes), latitudes)
    assert list(moved.status) == ["ok"] * (len(latitudes) - 1) + ["ok" if served else "outside"]
    assert not served or (moved.east[-1], moved.north[-1]) == by_proj(4326, 32737, (38.0, latitudes[-1]))
    assert served or "--skip-area-check" in moved.message[-1]


# Units

NEW_YORK_IN_METRES = (301689.040, 64776.993)
CHICAGO_IN_METRES = (358379.758, 579013.499)
"""Taken as feet, these lie in the margin of EPSG:3435."""


@pytest.mark.parametrize(
    ("top", "tail"),
    [
        ("Coordinates in metres\nid,east,north", ""),
        ("Site survey in meters\nid,east,north", ""),
        ("All values in metres\nid,east,north", ""),
        ("Rainfall in mm; Units: m\nid,east,north", ""),
        ("id,east,north,Elev,Units", ",12.5,m"),
        ("id,east,north,value,xy_unit", ",12.5,m"),
    ],
)
@pytest.mark.parametrize(("source", "point"), [(2263, NEW_YORK_IN_METRES), (3435, CHICAGO_IN_METRES)])
def test_a_hinted_unit_is_taken_where_it_brings_the_points_into_the_area(top, tail, source, point):
    moved = transform_text(f"{top}\nA,{point[0]},{point[1]}{tail}\n", source, 4269)
    assert moved.point("A") == by_proj(source, 4269, np.divide(point, US_FOOT)) and "unit-taken" in moved.codes


@pytest.mark.parametrize(
    ("top", "tail"), [("Water table in feet\nid,east,north", ""), ("id,east,north,depth,unit", ",4.5,ft")]
)
def test_a_unit_of_something_else_leaves_a_stretched_zone_alone(top, tail):
    point = (1_050_000.125, 900_000.375)
    moved = transform_text(f"{top}\nA,{point[0]},{point[1]}{tail}\n", 32632, 4326)
    assert moved.point("A") == by_proj(32632, 4326, point) and "hint-not-taken" in moved.codes


def test_a_hint_does_not_make_the_order_of_x_and_y_ambiguous():
    point = (460006.372, 1_050_749.604)
    assert transform_text(f"Rainfall in mm\nid,X,Y\nA,{point[0]},{point[1]}\n", 27700, 4277).point("A") == by_proj(
        27700, 4277, point
    )


@pytest.mark.parametrize(
    ("title", "source", "target", "point", "factor"),
    [
        ("Coordinates in mm", 27700, 4277, (412345.678, 287654.321), 0.001),
        ("Site survey in meters", 2236, 4269, (162812.513, 466109.249), 1 / US_FOOT),
        ("Units: feet", 27700, 4277, (412345.678, 287654.321), 0.3048),
        ("Koordinaten in gon", 4326, 3857, KASSEL, 0.9),
    ],
)
def test_a_unit_of_the_coordinates_that_fits_too_is_refused_with_an_option_for_each_reading(
    title, source, target, point, factor
):
    text = f"{title}\nid,east,north\nA,{point[0]},{point[1]}\n"
    as_hinted, *_, as_written = advised_options(refusal_of(text, source, target))
    assert transform_text(text, source, target, **as_hinted).point("A") == by_proj(
        source, target, np.multiply(point, factor)
    )
    assert transform_text(text, source, target, **as_written).point("A") == by_proj(source, target, point)


def test_literal_is_not_advised_where_it_would_drop_a_declared_hemisphere():
    text = "Koordinaten in gon\nid,lon,lat,LonRef,LatRef\nA,70.6693,33.4489,W,S\n"
    as_hinted, as_written = advised_options(refusal_of(text, 4326, 3857))
    assert transform_text(text, 4326, 3857, **as_hinted).point("A") == by_proj(4326, 3857, np.multiply(SANTIAGO, 0.9))
    assert transform_text(text, 4326, 3857, **as_written).point("A") == by_proj(4326, 3857, SANTIAGO)


def test_literal_is_not_advised_where_it_would_drop_the_unit_of_the_heights():
    text = "Coordinates in mm\nid,east,north,height (ft)\nA,412345.678,287654.321,100.000\n"
    assert advised_options(refusal_of(text, 27700, 4277))[-1] == {"source_unit": "m"}


def test_two_hints_that_contradict_each_other_are_refused_with_an_option_for_each():
    # As metres, the point lies in the margin of the system. Either unit puts it into its area.
    point = (1_012_345.678, 1_287_654.321)
    text = f"Coordinates in cm\nCoordinates in feet\nid,east,north\nA,{point[0]},{point[1]}\n"
    as_first, as_second, _ = advised_options(refusal_of(text, 27700, 4277))
    assert transform_text(text, 27700, 4277, **as_first).point("A") == by_proj(27700, 4277, np.multiply(point, 0.01))
    assert transform_text(text, 27700, 4277, **as_second).point("A") == by_proj(27700, 4277, np.multiply(point, 0.3048))


def test_a_hinted_unit_that_leaves_the_order_open_is_not_passed_over():
    text = "Coordinates in mm\nid,X,Y\nA,412345678,287654321\n"
    assert refusal_of(text, 27700, 4277).code == "ambiguous-columns"
    assert transform_text(text, 27700, 4277, axes="east-north").point("A") == by_proj(
        27700, 4277, (412345.678, 287654.321)
    )


def test_a_hint_that_the_numbers_rule_out_gets_no_note():
    moved = transform_text(
        "Settlement in mm\nid,east,north,value,unit\nA,3588014.385,5569241.722,4.5,cm\n", 31467, 31468
    )
    assert moved.codes == []


def test_mixed_units_of_the_coordinates_are_refused_unless_an_option_names_one():
    text = "id,east,north,coord_unit\nA,3588014.385,5569241.722,m\nB,3588014.385,5569241.722,ft\n"
    assert refusal_of(text, 31467, 31468).code == "several-units"
    for options in ({"literal": True}, {"source_unit": "m"}):
        assert transform_text(text, 31467, 31468, **options).point("B") == (4374092.7259, 5570004.6609)


def test_literal_ignores_a_declared_unit_and_still_corrects_it():
    point = (989791.46, 212522.52)
    moved = transform_text(f"id,Easting (m),Northing (m)\nA,{point[0]},{point[1]}\n", 2263, 4269, literal=True)
    assert moved.point("A") == by_proj(2263, 4269, point) and "Easting (deg)" in moved.text


@pytest.mark.parametrize(
    ("top", "tail"),
    [
        ("Elevations in feet\nid,east,north,elev", ""),
        ("Coordinates in metres, heights in feet\nid,east,north,elev", ""),
        ("id,east,north,elev,elev_unit", ",ft"),
    ],
)
def test_a_hint_on_the_unit_of_heights_is_refused_where_heights_change(top, tail):
    text, systems = f"{top}\nA,594000.1,4501000.2,100.0{tail}\n", ("26918+5703", "2263+6360")
    assert refusal_of(text, *systems).code == "ambiguous-unit"
    assert transform_text(text, *systems, literal=True).point("A", (3,)) == pytest.approx((100 / US_FOOT,), abs=1e-4)
    declared = text.replace(",elev", ",elev (ftUS)", 1)
    assert transform_text(declared, *systems).point("A", (3,)) == pytest.approx((100,), abs=1e-4)
    assert transform_text(text, 26918, 2263).point("A", (3,)) == (100,)


@pytest.mark.parametrize(
    "title", ["Elevations in metres", "Tree heights in feet", "Antenna height 6 ft", "Depth in ft"]
)
def test_a_title_that_agrees_or_speaks_of_other_heights_is_no_hint(title):
    moved = transform_text(f"{title}\nid,east,north,elev\nA,594000.1,4501000.2,100.0\n", "26918+5703", "2263+6360")
    assert moved.point("A", (3,)) == pytest.approx((100 / US_FOOT,), abs=1e-4)


def test_benchmarks_under_a_title_on_feet_are_refused(tmp_path):
    rows = "id,east,north,source_height,target_height\nA,1000,1000,100,110\nB,4000,1000,110,120\n"
    (path := tmp_path / "benchmarks.csv").write_text(f"Heights in feet\n{rows}")
    with pytest.raises(PasspunktError, match="heights in feet"):
        fit(path, model="height-shift")


def test_pass_points_follow_the_same_rules(tmp_path):
    corners = [(412000, 287000), (413000, 287100), (412900, 288000), (411950, 287900)]
    rows = [f"P{row},{east},{north},{east + 2},{north - 3}" for row, (east, north) in enumerate(corners)]
    header = "id,source_east,source_north,target_east,target_north"
    for title, options in (("Residuals in mm", {}), ("Coordinates in mm", {"literal": True})):
        (path := tmp_path / "points.csv").write_text("\n".join([title, header, *rows, ""]))
        moved = Transformer(via=fit(path, source=27700, target=27700, **options)).transform(412500, 287500)
        assert (moved.east, moved.north) == pytest.approx((412502, 287497), abs=1e-6)
    with pytest.raises(PasspunktError, match="--literal"):
        fit(path, source=27700, target=27700)


# Systems

IN_UTM_32, IN_ZONE_3 = (587904.587, 5567453.152), (3588014.385, 5569241.722)


@pytest.mark.parametrize(
    ("top", "tail", "source", "point", "code"),
    [
        ("Aufnahme mit GPS (WGS84)\nid,east,north", "", 31467, IN_ZONE_3, "system-overruled"),
        ("umgerechnet aus DHDN\nid,east,north", "", 25832, IN_UTM_32, "system-overruled"),
        ("id,east,north,Datum", ",WGS84", 31467, IN_ZONE_3, "system-overruled"),
        ("id,east,north,Zone", ",4", 31467, IN_ZONE_3, "system-overruled"),
        ("id,east,north,Zone", ",7", 25832, IN_UTM_32, "hint-not-taken"),
        ("Harbour zone 5\nid,east,north", "", 32632, IN_UTM_32, "hint-not-taken"),
        ("id,east,north,District", ",Zone 2", 32632, IN_UTM_32, "hint-not-taken"),
        ("id,east,north,ZIP", ",32608", 32617, (370000.125, 3280000.375), "hint-not-taken"),
    ],
)
def test_a_system_that_the_numbers_rule_out_or_that_is_none_gets_a_note(top, tail, source, point, code):
    target = pyproj.CRS(source).geodetic_crs.to_epsg()
    moved = transform_text(f"{top}\nA,{point[0]},{point[1]}{tail}\n", source, target)
    assert moved.point("A") == by_proj(source, target, point) and code in moved.codes


@pytest.mark.parametrize(
    ("top", "tail", "source"),
    [
        ("Datum: ED50\nid,east,north", "", 25832),
        ("WGS84\nid,east,north", "", 23032),
        ("Zone 5\nid,east,north", "", 32632),
        ("Brandenburg zone 33\nid,east,north", "", 32632),
        ("id,east,north,Datum", ",ED50", 25832),
        ("id,east,north,Zone", ",33", 25832),
        ("id,east,north,Zone", ",55H", 25832),
        ("id,east,north,Code", ",32608", 32632),
        ("id,east_ED50,north_ED50", "", 25832),
    ],
)
def test_a_system_in_which_the_numbers_could_be_is_refused_and_literal_is_a_way_through(top, tail, source):
    text, target = f"{top}\nA,{IN_UTM_32[0]},{IN_UTM_32[1]}{tail}\n", pyproj.CRS(source).geodetic_crs.to_epsg()
    assert refusal_of(text, source, target).code in ("other-system-declared", "system-column", "zone-column")
    assert transform_text(text, source, target, literal=True).point("A") == by_proj(source, target, IN_UTM_32)


def test_one_unknown_system_among_known_ones_gets_a_note():
    rows = [f"{name},{IN_UTM_32[0]},{IN_UTM_32[1]},{system}" for name, system in (("A", "EPSG:25832"), ("B", "local"))]
    assert "hint-not-taken" in transform_text("\n".join(["id,east,north,crs", *rows, ""]), 25832, 4258).codes
    assert "hint-not-taken" not in transform_text("\n".join(["id,east,north,crs", rows[0], ""]), 25832, 4258).codes


def test_a_zone_of_another_kind_is_no_hint_even_if_it_is_the_next():
    moved = transform_text(f"Flood zone 33\nid,east,north\nA,{IN_UTM_32[0]},{IN_UTM_32[1]}\n", 32632, 4326)
    assert moved.point("A") == by_proj(32632, 4326, IN_UTM_32) and "zone" not in moved.notes.replace("UTM zone", "")


def test_the_refusal_offers_the_system_that_a_title_names():
    text = f"Datum: ED50\nid,east,north\nA,{IN_UTM_32[0]},{IN_UTM_32[1]}\n"
    assert advised_options(refusal_of(text, 25832, 4258))[-1] == {"source": "EPSG:23032"}


@pytest.mark.parametrize("name", ["Meridianstreifen", "Streifen"])
def test_a_strip_may_be_a_bare_number(name):
    text, point = f"id,Rechtswert,Hochwert,{name}\nA,30000.12,236000.34,28\n", (30000.12, 236000.34)
    note = refusal_of(text, 31255, 31259)
    assert transform_text(text, 31255, 31259, **advised_options(note)[0]).point("A") == by_proj(31254, 31259, point)
    assert transform_text(text, 31254, 31259).point("A") == by_proj(31254, 31259, point)


def test_an_offset_does_not_hide_the_zone_that_a_column_names():
    text = "id,east,north,Zone\nA,488014.385,5569241.722,4\n"
    assert refusal_of(text, 31467, 4314, source_offset="-3000000,0").code == "zone-column"


# Geocentric results


def geocentric(lon, lat, height):
    return pytest.approx(pyproj.Transformer.from_crs(4937, 4936, always_xy=True).transform(lon, lat, height), abs=2e-4)


@pytest.mark.parametrize("dialect", ["same", "standard"])
@pytest.mark.parametrize("order", list(itertools.permutations(["lon", "lat", "height"])))
def test_geocentric_results_are_written_as_x_y_z(order, dialect):
    given = {"lon": 10.2194, "lat": 50.0492, "height": 271.48}
    text = f"id,{','.join(order)}\nA,{','.join(str(given[axis]) for axis in order)}\n"
    moved = transform_text(text, 4937, 4936, dialect=dialect)
    assert moved.point("A", (1, 2, 3)) == geocentric(*given.values())
    if dialect == "standard":
        assert moved.text.startswith("id,x,y,z\n")
    else:
        assert all(f"('{name}') now holds {axis}" in moved.notes for name, axis in zip(order, "xyz", strict=True))


@pytest.mark.parametrize("name", ["lat-first.txt", "solution.pos"])
def test_a_receivers_list_gets_geocentric_results_as_x_y_z(send_list, name):
    result = send_list((DATA / "inputs/field-lists" / name).read_bytes(), source=4937, target=4936)
    assert re.search(rb"4038739\.6655 +728095\.8132 +4866513\.0036", result)


def test_columns_that_are_called_y_and_x_hold_y_and_x():
    moved = transform_text("id,Y,X,Z\nA,728095.8132,4038739.6655,4866513.0036\n", 4936, 4936)
    assert moved.point("A", (2, 1, 3)) == geocentric(10.2194, 50.0492, 271.48)
