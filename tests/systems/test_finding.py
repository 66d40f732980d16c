"""Finding systems by their everyday names, and vias by the place of the data. Codes are the EPSG register's."""

import pyproj
import pytest


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("UTM32", "25832"),
        ("UTM 32", "25832"),
        ("utm33n", "25833"),
        ("GK3", "31467"),
        ("GK 3", "31467"),
        ("Gauß-Krüger Zone 4", "31468"),
        ("gauss krueger 2", "31466"),
        ("WGS84", "4326"),
        ("ETRS89", "4258"),
        ("LV95", "2056"),
        ("LV03", "21781"),
        ("RD New", "28992"),
        ("Lambert-93", "2154"),
        ("GK M31", "31258"),
        ("ETRS89_UTM33", "25833"),
        ("urn:adv:crs:DE_DHDN_3GK4", "31468"),
        ("UTM32 DHHN2016", "25832+7837"),
        ("GK3 DHHN92", "31467+5783"),
        ("ETRS89_UTM32*DE_DHHN2016_NH", "25832+7837"),
    ],
)
def test_the_system_that_people_mean_comes_first(client, typed, code):
    assert client.get("/v1/systems", query_string={"q": typed}).json["systems"][0]["code"] == f"EPSG:{code}"


def test_a_place_brings_its_own_systems_first(cli):
    first = cli("systems", "UTM", "--at", "Lima, PE", "--json").json[0]
    assert "18S" in first["name"]
    assert cli("systems", "no such thing", "--json").json == []


def test_vias_are_ranked_for_the_place(cli, tmp_path):
    east, north = 3513000.0, 5404000.0  # Stuttgart
    (tmp_path / "in.csv").write_text(f"id,east,north\nA,{east},{north}\n")
    found = cli("vias", "in.csv", "--from", 31467, "--to", 25832, "--json").json
    usable = [one for one in found if one["covers"] and not one["missing"]]
    assert found[: len(usable)] == usable and "Germany" in usable[0]["area"]
    assert [one["accuracy"] for one in usable] == sorted(one["accuracy"] for one in usable)

    by_name = {one["via"]: one for one in found}
    assert by_name["EPSG:1779"]["covers"] is False and by_name["EPSG:1778"]["covers"]
    lon, lat = pyproj.Transformer.from_crs(31467, 4314, always_xy=True).transform(east, north)
    south, middle = (
        pyproj.Transformer.from_pipeline(f"EPSG:{code}").transform(lat, lon)[::-1] for code in (1778, 1779)
    )
    apart = pyproj.Geod(ellps="GRS80").inv(*south, *middle)[2]
    near, far = (by_name[f"EPSG:{code}"]["distance_to_best"] for code in (1778, 1779))
    assert abs(far - near) - 0.002 <= apart <= far + near + 0.002 and apart > 0.5

    job = "transform", "in.csv", "--from", 31467, "--to", 25832, "--via"
    assert "outside the area of EPSG:1779" in cli(*job, "EPSG:1779").err
    assert "outside the area" not in cli(*job, "EPSG:1778").err


def test_data_far_from_all_namesakes_is_measured_to_the_nearest(cli, tmp_path):
    # Louisville lies 78 km from Frankfort in Kentucky, and over 7,000 km from Frankfurt am Main.
    (tmp_path / "in.csv").write_text("id,lon,lat\nA,-85.76,38.25\n")
    refusal = cli("transform", "in.csv", "--from", 4326, "--to", 32616, "--near", "Frankfort", code=1)
    assert "lies 78 km from Frankfort" in refusal.err
