"""The routes on offer are whole, ranked for the data's place, the same everywhere, and work as they are printed."""

import io
import pickle
import re
import shlex
import shutil
import struct

import pytest

import passpunkt
import sweep_routes
from passpunkt import DataError, Transformer, UsageError
from passpunkt.crs.gazetteer import countries_near
from passpunkt.crs.lookup import find_any_system
from passpunkt.routing.offers import RouteQuery, find_offers
from passpunkt.vias.catalogue import Catalogue
from support import DATA, first_point, public

KASSEL = 9.48, 51.31


def offers(source, target, place=None, tables=()):
    query = RouteQuery(find_any_system(source), find_any_system(target), place)
    return [offer.to_dict() for offer in find_offers(query, Catalogue(tables))]


def vias(*arguments, **options):
    return [offer["via"] for offer in offers(*arguments, **options)]


def printed_routes(run):
    """Return the flags of each route that a refusal lists."""
    return re.findall(r"(?m)^  (--via .*?)  ", run.err)


def test_germany_and_austria_are_joined_through_etrs89(transform):
    job = "border.csv --from 31468 --to 31255"
    refusal = transform(job, code=2)
    assert "--via EPSG:1776 --via EPSG:1619" in printed_routes(refusal) and "none" not in refusal.err
    point = first_point(transform(f"{job} --via EPSG:1776 --via EPSG:1619"))
    assert point == pytest.approx([-24922.175, 296533.641], abs=1e-3)
    assert first_point(transform(f"{job} {printed_routes(refusal)[0]}")) == pytest.approx(point, abs=3)


def test_finlands_own_route_is_offered_and_comes_first_once_its_grid_is_there(cli, transform):
    job = "oulu.csv --from 7912 --to 4937"
    listed = {offer["via"]: offer for offer in cli("vias", *job.split(), "--json").json}
    assert (listed["EPSG:8366"]["covers"], listed["EPSG:8366"]["needs_epoch"]) == (True, True)
    assert listed["NKG:ITRF2014_TO_FI"]["missing"] == ["eur_nkg_nkgrf17vel.tif (NKG, the Nordic Geodetic Commission)"]
    assert listed["NKG:ITRF2014_TO_NO"]["made_for"] == ["Norway"] and not any(
        "@" in each["name"] for each in listed.values()
    )
    assert "passpunkt grids fetch eur_nkg_nkgrf17vel.tif" in transform(job, code=2).err
    assert "--via EPSG:8366 --epoch YEAR" in printed_routes(transform(job, code=2))

    job += f" --epoch 2026 --tables {public('heights/epochs')}"
    assert printed_routes(transform(job, code=2))[0] == "--via NKG:ITRF2014_TO_FI"
    assert first_point(transform(f"{job} --via NKG:ITRF2014_TO_FI"))[2] == 29.7152


def test_only_what_reaches_the_target_is_offered(transform):
    job = "gnss.csv --from EPSG:4258+5783 --to EPSG:4258+7837 --tables germany"
    assert printed_routes(transform(job, code=2)) == ["--via EPSG:5211 --via EPSG:7838"]
    assert first_point(transform(f"{job} --via EPSG:5211,EPSG:7838"))[2] == pytest.approx(215, abs=0.05)


def test_etrf89_reaches_itrf2014_through_itrf89(transform):
    job = "etrf89.csv --from 7915 --to 7912 --epoch 2024.5"
    assert printed_routes(transform(job, code=2))[0] == "--via EPSG:7932 --via EPSG:8070"
    assert first_point(transform(f"{job} --via EPSG:7932 --via EPSG:8070")) == [50.0492066167, 10.2194089878, 271.5324]


@pytest.mark.parametrize("given", ["", "--via EPSG:1776", "--via EPSG:1776 --via EPSG:9925", "--via EPSG:1619"])
def test_the_geoid_stands_before_the_change_of_datum_in_every_refusal(transform, given):
    job = "etrf89.csv --from 4937 --to EPSG:31467+7837 --tables germany"
    routes = printed_routes(transform(f"{job} {given}", code=2))
    assert "--via EPSG:9925 --via EPSG:1776" in routes and all(each.startswith("--via EPSG:9925 ") for each in routes)
    transform(f"{job} {routes[0]}")


def made_up_geoid(tmp_path, name, corner):
    """Put a geoid of 43 m under a name of the register's into a folder, with a header that names nothing."""
    (tmp_path / "tables").mkdir(exist_ok=True)
    (tmp_path / "tables" / name).write_bytes(struct.pack(">4d2i4f", *corner, 4, 8, 2, 2, 43, 43, 43, 43))


def test_brussels_gets_chains_of_three(transform, tmp_path):
    made_up_geoid(tmp_path, "be_ign_hBG18.gtx", (49, 1))
    job = "brussels.csv --from 4979 --to EPSG:31370+5710 --tables tables"
    route = printed_routes(transform(job, code=2))[0]
    assert route == "--via EPSG:1149 --via EPSG:9908 --via EPSG:15928"
    *position, height = first_point(transform(f"{job} {route}"))
    assert sorted(position) == pytest.approx([149383.536, 169954.278], abs=1e-3) and height == 57


def test_denmarks_geoid_is_offered_for_the_ensemble(transform, tmp_path):
    made_up_geoid(tmp_path, "dvr90_2023.gtx", (54, 7))
    job = "odense.csv --from 4937 --tables tables"
    assert printed_routes(transform(f"{job} --to 7416", code=2))[0] == "--via EPSG:10493"
    point = first_point(transform(f"{job} --to 7416 --via EPSG:10493"))
    assert point == first_point(transform(f"{job} --to EPSG:25832+10485 --via EPSG:10493"))
    assert sorted(point[:2]) == [588803.1439, 6140622.0748]


def test_at_palermo_sicilys_operation_comes_before_the_mainlands():
    first, second = offers(3004, 25833, (13.36, 38.12))[:2]
    assert (first["via"], second["via"]) == ("EPSG:1663", "EPSG:1659")
    assert first["accuracy"] == second["accuracy"] and second["distance_to_best"] == pytest.approx(7.7, abs=0.1)


@pytest.mark.parametrize(("place", "first"), [((17.67, 49.22), "EPSG:10567"), ((18.74, 49.22), "EPSG:8361")])
def test_a_neighbours_geoid_comes_after_the_countrys_own(place, first):
    listed = offers(4937, "4258+8357", place)
    assert listed[0]["via"] in (first, "EPSG:10566") and listed[0]["made_for"] == []
    assert listed[1]["covers"] and listed[1]["made_for"] == (["Czechia"] if first == "EPSG:8361" else ["Slovakia"])


def test_near_a_border_and_at_sea_no_country_is_ruled_out():
    assert countries_near(7.8, 48.575) == {"DE", "FR"} and countries_near(*KASSEL) == {"DE"}
    assert countries_near(-30, 50) == set()


@pytest.mark.parametrize(
    ("source", "target", "place", "route"),
    [
        ("28992+5709", 4937, (5.12, 52.09), "EPSG:9282,EPSG:9283"),
        (7912, 7416, (10.2, 56.15), "NKG:ITRF2014_TO_DK,EPSG:10493"),
        (7912, "25832+5941", (10.75, 59.91), "NKG:ITRF2014_TO_NO,EPSG:9485"),
        (27393, 25832, (10.75, 59.91), "PROJ:NGO48_TO_ETRS89NO"),
        (7912, "3006+5613", (17.64, 59.86), "NKG:ITRF2014_TO_SE,PROJ:EPSG_4977_TO_EPSG_5613"),
        (9989, "3067+3900", (25.47, 65.01), "EPSG:9991,NKG:ITRF2014_TO_FI,fi_nls_fin2023n2000.tif"),
        ("2393+5717", "3067+3900", (25.47, 65.01), "PROJ:N60_TO_N2000,PROJ:YKJ_TO_ETRS35FIN"),
        (4937, "5514+8357", (14.42, 50.08), "EPSG:10567,EPSG:5226,cz_cuzk_table_-y-x_3_v1710.tif"),
        (4883, "3794+8690", (14.51, 46.06), "EPSG:10247"),
        (26778, 6468, (-97.34, 37.69), "PROJ:NAD27_TO_NAD83_2011_CONUS"),
        (6319, "6468+5703", (-97.34, 37.69), "EPSG:9229"),
    ],
)
def test_the_official_routes_are_on_offer(source, target, place, route):
    assert route in [
        offer["via"] for offer in offers(source, target, place) if offer["covers"] and not offer["made_for"]
    ]


def test_czechias_route_comes_first_with_its_table():
    first = offers(5514, 25833, (14.42, 50.08), [public("heights/czechia")])[0]
    assert (first["links"], first["accuracy"]) == (["cz_cuzk_table_-y-x_3_v1710.tif", "EPSG:5226"], 0.035)


def test_routes_with_one_result_are_one_entry_under_their_everyday_name():
    listed = offers(31467, 25832, KASSEL, [public("heights/germany")])
    assert [offer["via"] for offer in listed if "BETA" in offer["name"] + offer["via"]] == ["EPSG:15948"]
    assert [offer["missing"] for offer in listed if offer["name"] == "HeTA2010"] == [
        ["de_hvbg_hessen_HeTA2010.tif (HVBG, Hesse)"]
    ]
    (geoid,) = offers(4937, "25832+7837", KASSEL, [public("heights/germany")])
    assert (geoid["name"], geoid["links"], geoid["kind"], geoid["accuracy"]) == (
        "GCG2016",
        ["EPSG:9925"],
        "height",
        0.1,
    )
    assert [(offer["via"], offer["accuracy"]) for offer in offers(10283, "10284+7837")] == [("EPSG:10294", 0.02)]
    # Two forms of one operation, with other parameters.
    assert {"EPSG:8366", "EPSG:8880"} <= set(vias(7912, 8403)) and "EPSG:8880" not in vias(7912, 8403, KASSEL)


def test_a_geoid_on_another_realisation_says_why_it_is_less_accurate(transform):
    run = transform("gnss.csv --from 4937 --to 25832+7837 --via EPSG:10294 --tables germany")
    assert "holds to 0.02 m on ETRS89/DREF91/2016" in run.err and run.err.endswith("accuracy 0.100 m\n")


def test_every_interface_has_the_same_list(cli, transform, client):
    path = DATA / "inputs/first-use/boundary.csv"
    listed = [offer["via"] for offer in cli("vias", path, "--from", 31467, "--to", 25832, "--json").json]
    assert listed.index("EPSG:1776") < listed.index("EPSG:1778")
    refusal = transform(f"{path} --from 31467 --to 25832", code=2)
    assert printed_routes(refusal) == [f"--via {shlex.quote(via)}" for via in listed]
    assert re.search("--via EPSG:1778 .*not for this place", refusal.err)

    query, point = "source=31467&target=25832", "east=3533500&north=5686500"
    lists = [
        client.get(f"/v1/vias?{query}&{point}").json["vias"],
        client.get(f"/v1/transform?{query}&{point}").json["candidates"],
        client.post(f"/v1/transform/csv?{query}", data=path.read_bytes(), content_type="text/csv").json["candidates"],
    ]
    with pytest.raises(UsageError) as caught:
        passpunkt.transform_file(io.BytesIO(path.read_bytes()), io.BytesIO(), 31467, 25832)
    lists.append(pickle.loads(pickle.dumps(caught.value)).facts["candidates"])
    assert [[offer["via"] for offer in each] for each in lists] == [listed] * 4


def test_geocentric_points_and_data_sets_are_located_too(cli, tmp_path, client):
    (tmp_path / "xyz.csv").write_text("id,X,Y,Z\nOulu,2439500,1162000,5758200\n")
    listed = cli("vias", "xyz.csv", "--from", 7789, "--to", 4936, "--json").json
    assert next(offer["via"] for offer in listed if offer["missing"]) == "NKG:ITRF2014_TO_FI"
    refusal = client.get("/v1/transform?source=7789&target=4936&x=2439500&y=1162000&z=5758200").json
    assert [offer["via"] for offer in refusal["candidates"]] == [offer["via"] for offer in listed]
    (tmp_path / "a.geojson").write_text('{"type": "Point", "coordinates": [2376000, 4220000]}')
    assert printed_routes(cli("transform", "a.geojson", "--from", 3004, "--to", 25833, code=2))[0] == "--via EPSG:1663"


def test_a_missing_via_for_heights_is_bad_usage_and_still_a_data_error(transform):
    transform("gnss.csv --from 4937 --to 25832+7837", code=2)
    with pytest.raises(DataError) as caught:
        Transformer(4937, "25832+7837").transform(*KASSEL, 215)
    assert caught.value.note.code == "two-height-systems" and caught.value.facts["candidates"][0]["via"] == "EPSG:9925"


def test_utm_with_ellipsoidal_heights_is_named_where_it_is_needed(cli, transform):
    job = "first-use/gnss-utm.csv --to 25832+7837 --via EPSG:9925 --tables germany"
    assert "--from EPSG:25832+4937" in transform(f"{job} --from 25832", code=2).err
    run = transform(f"{job} --from EPSG:25832+4937")
    assert b"169,4745" in run.out and "series" not in run.err
    assert "EPSG:25832+4937" in [each["code"] for each in cli("systems", "UTM32", "ellipsoidal", "--json").json]


def test_the_callers_own_table_stays_in_the_routes_that_a_refusal_offers(cli, transform):
    cli("tables", "fit", "first-use/pass-points.csv", "--from", 31467, "--to", 25832, "-o", "own fit.json")
    job = "first-use/gnss.csv --from 4937 --to 31467+7837 --tables germany"
    refusal = cli("transform", *job.split(), "--via", "own fit.json", code=2)
    assert printed_routes(refusal)[0] == "--via EPSG:9925 --via 'own fit.json'"


def test_a_grid_that_only_its_header_describes_is_offered(tmp_path):
    shutil.copy(DATA / "inputs/operations/offsets-source-code.tif", tmp_path)
    assert "offsets-source-code" in vias("4258+5783", "4258+7837", KASSEL, [tmp_path])
    assert offers("4258+5783", "4258+7837", (12, 49), [tmp_path])[0]["via"] == "EPSG:5211,EPSG:7838"


def test_a_damaged_grid_is_listed_with_its_problem(tmp_path):
    (tmp_path / "de_hvbg_hessen_HeTA2010.tif").write_bytes(b"II*\0 no grid")
    (damaged,) = (offer for offer in offers(31467, 25832, KASSEL, [tmp_path]) if offer["name"] == "HeTA2010")
    assert damaged["covers"] is False and "cannot use the table" in damaged["problem"]


def test_without_a_place_a_route_through_a_local_datum_does_not_come_first():
    assert offers(4979, 9989)[0]["area"].startswith("World")


def test_nothing_known_says_what_is_not_joined(cli):
    assert "Nothing known joins the heights" in cli("vias", "--from", 4937, "--to", "2100+5716").err
    assert "need no via" in cli("vias", "--from", 25832, "--to", 25833).err
    with pytest.raises(UsageError, match=r"Nothing known joins them: make a fit or a mesh from pass points\.$"):
        Transformer(4214, 4314)


def test_the_first_route_on_offer_runs_and_agrees_with_proj():
    """`make sweep` has thirty places."""
    public("heights")
    places = [
        place._replace(planes=place.planes[:3], heights=place.heights[:1], in_3d=place.in_3d[:2])
        for place in sweep_routes.PLACES
        if place.name in ("Kassel", "Utrecht", "York")
    ]
    counts, _ = sweep_routes.sweep(places, sweep_routes.public_folders())
    assert counts.keys() <= {"right", "needs no via"} and counts["right"] > 40


def test_where_no_route_takes_the_heights_those_for_the_positions_are_listed(cli):
    listing = cli("vias", "--from", "4314+5783", "--to", "4258+5701", "--json")
    assert all(offer["positions_only"] for offer in listing.json)
    assert "EPSG:1776" in [offer["via"] for offer in listing.json] and "Nothing known joins the heights" in listing.err


def test_the_newest_geoid_comes_first_and_one_on_another_realisation_is_reached(without_proj_data):
    assert offers(4937, "2154+5720", (2.35, 48.85))[0]["name"] == "RAF20"
    assert "EPSG:9882,EPSG:8372,EPSG:9882" in vias(4965, "2154+5721", (8.74, 41.93))


def test_latvia_is_offered_its_own_geoid(without_proj_data):
    assert vias(4937, "3059+7700", (24.1, 56.95))[0] == "lv_lgia_lv14.tif"


def test_a_refusal_says_when_no_route_holds_at_the_place(transform, tmp_path):
    (tmp_path / "hamburg.csv").write_text("id,lon,lat\nP,9.99,53.55\n")
    refusal = transform(f"{tmp_path / 'hamburg.csv'} --from 4314 --to 4312", code=2)
    assert "No known route holds where the data lies" in refusal.err and "could serve" not in refusal.err


def test_nobody_is_sent_to_fetch_a_neighbours_geoid(transform, tmp_path):
    (tmp_path / "stockholm.csv").write_text("id,lon,lat,height\nP,18.07,59.33,20\n")
    refusal = transform(f"{tmp_path / 'stockholm.csv'} --from 4619+5718 --to 4619+5613", code=2)
    assert "made for Norway" in refusal.err and "grids fetch" not in refusal.err
