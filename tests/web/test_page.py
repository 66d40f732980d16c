"""The page and the API explorer, in real Chromium. Without one they are skipped, except in CI."""

import io
import json
import os
import re
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

import ezdxf
import pytest
from playwright.sync_api import expect, sync_playwright

from passpunkt import Transformer
from support import CLEAN, DATA, skip_or_fail


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not executable:
        skip_or_fail("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        expect.set_options(timeout=20_000)
        yield playwright.chromium.launch(
            executable_path=executable, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def page(browser, server):
    """Yield the page. The test fails on a script error, a breach of the security policy, or a foreign request."""
    with browser.new_context(base_url=server.url) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: server.url in request.url or faults.append(request.url))
        assert "default-src 'none'" in page.goto("/").headers["content-security-policy"]
        yield page
    assert not faults


def choose_systems(page, source, target):
    for name, code in (("source", source), ("target", target)):
        page.fill(f"#{name}", code)
        expect(page.locator(f"#{name}-name")).to_contain_text(re.compile("east and north|lon and lat"))


def test_an_example_works_in_one_click_and_so_does_its_curl_command(page):
    page.click("#example-zones")
    expect(page.locator("#result-text")).to_contain_text("0017,4374092.7259,5570004.6609")
    curl_output = subprocess.run(
        page.inner_text("#curl"), shell=True, capture_output=True, text=True, check=True
    ).stdout
    assert curl_output.strip() == page.inner_text("#result-text")
    page.click("#example-mesh")
    expect(page.locator("#status")).to_contain_text("20 points by mesh demo-synthetic")
    expect(page.locator("#plot")).to_contain_text("frames of demo-synthetic")


def test_the_german_spreadsheet_comes_back_as_the_api_gives_it(page, client):
    path = DATA / "inputs/german-spreadsheet.csv"
    choose_systems(page, "31467", "31468")
    page.set_input_files("#file", path)
    expect(page.locator("#dialect")).to_contain_text("separator semicolon, decimal comma")
    expect(page.locator("#first-rows")).to_contain_text("Grenzstein Süd")
    page.click("#run")
    with page.expect_download() as download:
        page.click("#download")
    wanted = client.post("/v1/transform/csv?source=31467&target=31468", data=path.read_bytes()).data
    assert Path(download.value.path()).read_bytes() == wanted


def test_an_id_made_of_html_stays_text(page):
    name = "<img src=x onerror=alert(1)>"
    choose_systems(page, "31467", "31468")
    page.fill("#points", f"{CLEAN.decode()}{name},5569241.722,3588014.385\n")
    page.click("#run")
    expect(page.locator("#status")).to_have_text("Nothing was transformed.")
    expect(page.locator("#bad-rows td")).to_have_text(
        ["line 5", name, re.compile("5569241.722"), re.compile("swapped")]
    )
    assert page.locator("main img").count() == 0
    page.click("#offers >> text=Mark bad rows")
    expect(page.locator("#status")).to_contain_text("Refused and marked: 1 point")


def test_ambiguous_columns_can_be_chosen(page):
    choose_systems(page, "31469", "31468")
    page.fill("#points", "id,x,y\n1,5421499.976,5391824.675\n")
    expect(page.locator("#problem")).to_contain_text("ambiguous")
    page.select_option("#east", "3")
    page.select_option("#north", "2")
    expect(page.locator("#first-rows")).to_contain_text("y (as east)")
    page.click("#run")
    expect(page.locator("#result-text")).to_contain_text(re.compile(r"1,54\d{5}\.\d{4},46"))


def test_a_change_of_datum_works_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.focus("#source")
    for words, code in (("dhdn kruger zone 3", "EPSG:31467"), ("etrs89 utm zone 32n", "EPSG:25832")):
        page.keyboard.insert_text(words)
        expect(page.locator("li[role=option]").first).to_contain_text(code)
        for key in ("ArrowDown", "Enter", "Tab"):
            page.keyboard.press(key)
    expect(page.locator("#via")).to_contain_text("EPSG:1776, accuracy 3")
    page.focus("#via")
    page.keyboard.type("EPSG:1776")
    for _ in ("the pass points", "the points"):
        page.keyboard.press("Tab")
    page.keyboard.insert_text(CLEAN.decode())
    page.press("#run", "Enter")
    expect(page.locator("#status")).to_contain_text("3 points by proj, then operation EPSG:1776")
    expect(page.locator("#download")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_offers_whole_routes_and_names_the_missing_grids(page):
    choose_systems(page, "EPSG:31468", "EPSG:31255")
    page.fill("#points", "id,east,north\nA,4575000,5297000\n")
    expect(page.locator("#via")).to_contain_text("from the first")
    expect(page.locator("#via")).to_contain_text("BETA2007, MGI to ETRS89 (1) (EPSG:15948,EPSG:1619)")
    expect(page.locator("#missing-grids")).to_contain_text("at_bev_AT_GIS_GRID.tif (BEV, Austria)")
    page.select_option("#via", "EPSG:1776,EPSG:1619")
    page.click("#run")
    expect(page.locator("#result")).to_contain_text("-24922.17")
    save_screenshot(page, "routes")
    page.click("#swap")
    expect(page.locator("#via")).to_have_value("EPSG:1619,EPSG:1776")


def test_the_tables_view_shows_a_series_and_a_mesh(page):
    page.click("nav >> text=Tables")
    page.select_option("#table", "dhdn-gk3-gk4")
    expect(page.locator("#table-facts")).to_contain_text("0.040103")
    page.select_option("#table", "demo-synthetic")
    expect(page.locator("#table-facts")).to_contain_text("(served)")


def test_every_example_in_the_explorer_runs(page, client):
    page.goto("/docs")
    routes = page.locator("details.route")
    expect(routes).to_have_count(sum(map(len, client.get("/openapi.json").json["paths"].values())))
    for route in routes.all():
        route.locator("summary").first.click()
        route.locator("button").click()
        expect(route.locator("pre.answer")).to_contain_text("200 OK")


BLUNDER = DATA / "inputs/fits/five-with-a-blunder.csv"


def download_by_keyboard(page, selector):
    with page.expect_download() as download:
        page.press(selector, "Enter")
    return Path(download.value.path()).read_bytes()


def drop_files(page, selector, *paths):
    make = """(files) => {
        const data = new DataTransfer();
        for (const [name, bytes] of files) data.items.add(new File([new Uint8Array(bytes)], name));
        return data;
    }"""
    data = page.evaluate_handle(make, [[path.name, list(path.read_bytes())] for path in paths])
    page.dispatch_event(selector, "drop", {"dataTransfer": data})


def save_screenshot(page, name):
    """Save a screenshot for a person to look at, if PASSPUNKT_SCREENSHOTS names a folder."""
    if folder := os.environ.get("PASSPUNKT_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def test_the_fit_example_works_in_one_click_and_so_does_its_curl_command(page):
    page.click("#example-fit")
    expect(page.locator("#status")).to_contain_text("Transformed 4 points")
    expect(page.locator("#suspects")).to_contain_text("104 is 2")
    expect(page.locator("#warnings")).to_contain_text("'104'")
    save_screenshot(page, "example")
    curl_output = subprocess.run(
        page.inner_text("#curl"), shell=True, capture_output=True, text=True, check=True
    ).stdout
    assert curl_output.strip() == page.inner_text("#result-text")
    page.click("#suspects button")
    expect(page.locator("#result")).to_be_hidden()
    expect(page.locator("#parameters")).to_contain_text("5 pass points")
    page.click("#example-zones")
    expect(page.locator("#status")).to_contain_text("3 points by series")
    expect(page.locator("#fit")).to_be_hidden()


@pytest.mark.parametrize("width", [360, 1280])
def test_a_drawing_goes_through_five_pass_points_by_keyboard(page, tmp_path, width):
    drawing = ezdxf.new()
    drawing.modelspace().add_point((1200, 5150))
    drawing.modelspace().add_lwpolyline([(1050, 5050), (1300, 5060), (1320, 5250), (1060, 5260)], close=True)
    drawing.saveas(tmp_path / "site.dxf")
    page.set_viewport_size({"width": width, "height": 800})
    page.focus("#target")
    page.keyboard.insert_text("25832")
    expect(page.locator("#target-name")).to_contain_text("UTM")
    for key in ("Tab", "Tab", "Tab", "Enter", "Tab"):
        page.keyboard.press(key)
    page.keyboard.insert_text(BLUNDER.read_text())
    expect(page.locator("#suspects")).to_contain_text("P2 is 9 m off")
    expect(page.locator("tr.suspect")).to_contain_text("P2")
    expect(page.locator("#plot .suspect")).to_contain_text("P2")
    page.set_input_files("#file", tmp_path / "site.dxf")
    expect(page.locator("#format")).to_have_text("This is a DXF drawing. It declares no system.")
    expect(page.locator("#plot")).to_contain_text("outlines over the pass points")
    save_screenshot(page, f"suspect-{width}")

    page.get_by_label("Use P2").press("Space")
    expect(page.locator("#parameters")).to_contain_text("0.9996")
    expect(page.locator("#suspects")).to_be_hidden()
    expect(page.get_by_label("Use P2")).to_be_focused()
    expect(page.locator("#residuals tr").nth(2)).to_contain_text("left out")
    page.press("#run", "Enter")
    expect(page.locator("#download")).to_be_focused()
    save_screenshot(page, f"done-{width}")
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    result = download_by_keyboard(page, "#download")
    east, north, _ = ezdxf.read(io.StringIO(result.decode(), newline=None)).modelspace()[0].dxf.location
    assert abs(complex(east, north) - (512408.884 + 5403424.938j)) < 0.03
    with zipfile.ZipFile(io.BytesIO(download_by_keyboard(page, "#download-protocol"))) as archive:
        assert json.loads(archive.read("protocol.json"))["pass_points"]["excluded"] == ["P2"]
    assert b"P2" in download_by_keyboard(page, "#download-fit")
    (tmp_path / "table.json").write_bytes(download_by_keyboard(page, "#download-table"))
    again = Transformer(via=tmp_path / "table.json").transform(1200, 5150)
    assert (again.east, again.north) == pytest.approx((east, north), abs=1e-4)


def test_two_dropped_lists_can_be_exchanged_and_a_point_taken_back(page, tmp_path):
    (tmp_path / "a.csv").write_text("id,east,north\n<b>A,1000.00,1000.00\nB,1200.00,1000.00\n")
    (tmp_path / "b.csv").write_text("id,east,north\nB,5400.00,7000.00\n<b>A,5000.00,7000.00\n")
    drop_files(page, "#pass summary >> nth=0", tmp_path / "a.csv", tmp_path / "b.csv")
    expect(page.locator("#parameters")).to_contain_text("2.00000000")
    expect(page.locator("#warnings")).to_contain_text("nothing checks")
    page.click("#exchange")
    expect(page.locator("#parameters")).to_contain_text("0.50000000")
    page.get_by_label("Use <b>A").uncheck()
    expect(page.locator("#problem")).to_contain_text("Pass points: ")
    expect(page.locator("#parameters")).to_be_hidden()
    page.get_by_label("Use <b>A").check()
    expect(page.locator("#parameters")).to_be_visible()
    assert page.locator("main b").count() == 0


def test_a_suggested_option_is_one_click(page):
    choose_systems(page, "25832", "25833")
    page.fill("#points", "id,east,north\nGP1,32687904.587,5567453.152\n")
    page.click("#run")
    expect(page.locator("#status")).to_have_text("Nothing was transformed.")
    save_screenshot(page, "offer")
    page.click("#offers >> text=source offset 32000000,0")
    expect(page.locator("#result-text")).to_contain_text("GP1,259988.1845,5569552.1243")
    page.click("#chosen button")
    expect(page.locator("#result")).to_be_hidden()
    expect(page.locator("#offers")).to_contain_text("source offset")


def test_a_doubtful_hint_offers_each_reading(page, tmp_path):
    (path := tmp_path / "in.csv").write_text("Coordinates in mm\nid,east,north\nG1,412345.678,287654.321\n")
    choose_systems(page, "27700", "4277")
    page.set_input_files("#file", path)
    page.click("#run")
    expect(page.locator("#offers")).to_contain_text("source unit mm")
    save_screenshot(page, "hint")
    page.click("#offers >> text=literal")
    expect(page.locator("#literal")).to_be_checked()
    expect(page.locator("#result-text")).to_contain_text("G1,-1.818172124")


def test_a_shapefiles_parts_bring_their_system(page, tmp_path):
    feature = {"type": "Point", "coordinates": [3588014.385, 5569241.722]}
    (tmp_path / "in.geojson").write_text(json.dumps(feature))
    if not shutil.which("ogr2ogr"):
        pytest.skip("needs GDAL")
    subprocess.run(["ogr2ogr", "-a_srs", "EPSG:31467", "marks.shp", "in.geojson"], cwd=tmp_path, check=True)
    drop_files(page, "#points", *tmp_path.glob("marks.*"))
    expect(page.locator("#source")).to_have_value("EPSG:31467")
    page.fill("#target", "31468")
    expect(page.locator("#status")).to_have_text("Ready to transform.")
    page.click("#run")
    expect(page.locator("#download")).to_have_text("Download marks-31468.zip")
    with zipfile.ZipFile(io.BytesIO(download_by_keyboard(page, "#download"))) as archive:
        assert struct.unpack_from("<2d", archive.read("marks.shp"), 36) == pytest.approx(
            (4374092.7259, 5570004.6609), abs=1e-4
        )


def test_a_german_office_finishes_and_files_a_job(page, tmp_path):
    (tmp_path / "Grenzpunkte.csv").write_text("Punkt;Rechtswert;Hochwert;Höhe\n17;3513000,125;5404000,250;245,31\n")
    page.click("#language")
    expect(page.locator("#run")).to_have_text("Transformieren")
    drop_files(page, "#points", tmp_path / "Grenzpunkte.csv")
    for name, typed, code in (("source", "GK3", 31467), ("target", "UTM32", 25832)):
        page.fill(f"#{name}", typed)
        page.locator(f"#{name} ~ [role=listbox] [role=option]").first.click()
        expect(page.locator(f"#{name}")).to_have_value(f"EPSG:{code}")
    expect(page.locator("#via option").nth(1)).to_contain_text("Genauigkeit")
    page.select_option("#via", index=1)
    page.click(".filing summary")
    page.fill("#office", "Vermessungsamt Süd")
    page.click("#run")
    expect(page.locator("#town")).to_contain_text("km von Stuttgart")
    page.locator("#map path").first.wait_for(state="attached")
    assert "openstreetmap.org" in page.get_attribute("#place a", "href")
    save_screenshot(page, "german")

    name, east, north, height = (
        download_by_keyboard(page, "#download").decode().splitlines()[1].replace(",", ".").split(";")
    )
    # EPSG:1776 by PROJ, which every operation for Germany meets within some decimetres.
    assert abs(complex(float(east), float(north)) - (512919.268 + 5402278.470j)) < 1 and (name, height) == (
        "17",
        "245.31",
    )
    with zipfile.ZipFile(io.BytesIO(download_by_keyboard(page, "#download-protocol"))) as archive:
        protocol = archive.read("protocol.html").decode()

    page.reload()
    expect(page.locator("#target")).to_have_value("EPSG:25832")
    page.click("#swap")
    expect(page.locator("#target")).to_have_value("EPSG:31467")

    page.goto("about:blank")
    page.set_content(protocol)
    for words in ("Vermessungsamt Süd", "Grenzpunkte.csv", "EPSG:31467", "Genauigkeit", "Befund", "Unterschrift"):
        expect(page.locator(".first")).to_contain_text(words)
    expect(page.locator("body")).to_contain_text("3513000.1250")


FIRST_USE = DATA / "inputs/first-use"


def test_the_advice_of_a_source_sets_its_box_in_one_click(page):
    choose_systems(page, "25833", "4258")
    page.fill("#points", "id,east,north\n1,533433.512,5684708.493\n")
    page.click("#options summary")
    page.select_option("#option-name", "near")
    page.fill("#option-value", "Kassel, DE")
    page.click("#option-add")
    page.click("#run")
    page.click("#offers >> text=From EPSG:")
    expect(page.locator("#result-text")).to_contain_text("1,9.479")
    expect(page.locator("#source")).not_to_have_value("25833")
    expect(page.locator("#chosen button")).to_have_count(1)


def test_bad_rows_are_marked_or_left_out_and_strict_refuses_either(page):
    choose_systems(page, "31467", "31468")
    page.fill("#points", f"{CLEAN.decode()}X,5569241.722,3588014.385\n")
    page.click("#run")
    page.click("#offers >> text=Leave out bad rows")
    expect(page.locator("#drop")).to_be_checked()
    expect(page.locator("#flag")).not_to_be_checked()
    expect(page.locator("#curl")).to_contain_text("on_error=drop")

    page.check("#flag")
    expect(page.locator("#drop")).not_to_be_checked()
    page.click("#run")
    expect(page.locator("#warnings")).to_contain_text("refused and marked")
    page.check("#strict")
    page.click("#run")
    expect(page.locator("#problem")).to_contain_text("strict")
    expect(page.locator("#result")).to_be_hidden()
    save_screenshot(page, "strict")


@pytest.mark.parametrize("lang", ["en", "de"])
def test_weights_leave_the_choice_of_residuals_alone_and_the_summary_names_it(page, lang):
    page.goto(f"/?lang={lang}&source=EPSG:31467&target=EPSG:25832")
    page.click("#pass summary >> nth=0")
    page.set_input_files("#pass-file", FIRST_USE / "pass-points.csv")
    page.set_input_files("#file", FIRST_USE / "pass-points-old.csv")
    expect(page.locator("#weighted")).to_be_checked()
    page.click("#options summary")
    page.click("#run")
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#warnings")).to_contain_text("AP5")
    expect(page.locator("#summary")).to_contain_text("EPSG:25832")
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("#download").bounding_box()["y"]
    save_screenshot(page, f"summary-{lang}")

    page.click("#suspects button")
    page.click("#run")
    expect(page.locator("#result-text")).to_contain_text("AP6;533460,0740;5684959,4640")
    expect(page.locator("#warnings")).to_be_hidden()
    page.select_option("#spread", "collocation")
    page.click("#run")
    expect(page.locator("#summary")).to_contain_text(re.compile("collocation|Kollokation"))


def test_ellipsoidal_heights_are_refused_and_one_click_names_their_system(page):
    choose_systems(page, "4258", "25832+7837")
    page.set_input_files("#file", FIRST_USE / "gnss.csv")
    expect(page.locator("#problem")).to_contain_text("ell. Höhe")
    save_screenshot(page, "heights")
    page.click("#offers >> text=From EPSG:4937")
    expect(page.locator("#source")).to_have_value("EPSG:4937")
    expect(page.locator("#chosen button")).to_have_count(0)
