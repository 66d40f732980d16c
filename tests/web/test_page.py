"""The page and the API explorer, in real Chromium. Without one they are skipped, except in CI."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support import CLEAN, DATA


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found and not os.environ.get("PASSPUNKT_NEED_BROWSER"):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        expect.set_options(timeout=20_000)
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def page(browser, server):
    """Fails on a script's error, a breach of the security policy, or a request to anywhere else."""
    with browser.new_context(base_url=server.url) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: server.url in request.url or faults.append(request.url))
        assert "default-src 'none'" in page.goto("/").headers["content-security-policy"]
        yield page
    assert not faults


def choose(page, source, target):
    for name, code in (("source", source), ("target", target)):
        page.fill(f"#{name}", code)
        expect(page.locator(f"#{name}-name")).to_contain_text("east and north")


def test_an_example_works_in_one_click_and_so_does_its_curl_command(page):
    page.click("#example-zones")
    expect(page.locator("#result-text")).to_contain_text("0017,4374092.7259,5570004.6609")
    said = subprocess.run(page.inner_text("#curl"), shell=True, capture_output=True, text=True, check=True).stdout
    assert said.strip() == page.inner_text("#result-text")
    page.click("#example-mesh")
    expect(page.locator("#status")).to_contain_text("20 points by mesh demo-synthetic")
    expect(page.locator("#plot")).to_contain_text("frames of demo-synthetic")


def test_the_german_spreadsheet_comes_back_as_the_api_gives_it(page, client):
    path = DATA / "inputs/german-spreadsheet.csv"
    choose(page, "31467", "31468")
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
    choose(page, "31467", "31468")
    page.fill("#points", f"{CLEAN.decode()}{name},5569241.722,3588014.385\n")
    page.click("#run")
    expect(page.locator("#status")).to_have_text("Nothing was transformed.")
    expect(page.locator("#bad-rows td")).to_have_text(["5", name, re.compile("5569241.722"), re.compile("swapped")])
    assert page.locator("main img").count() == 0


def test_ambiguous_columns_can_be_chosen(page):
    choose(page, "31469", "31468")
    page.fill("#points", "id,x,y\n1,5421499.976,5391824.675\n")
    expect(page.locator("#problem")).to_contain_text("ambiguous")
    page.select_option("#east", "3")
    page.select_option("#north", "2")
    expect(page.locator("#first-rows")).to_contain_text("y (as east)")
    page.click("#run")
    expect(page.locator("#result-text")).to_contain_text(re.compile(r"1,54\d{5}\.\d{4},46"))


def test_by_keyboard_on_a_narrow_screen_across_datums(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.focus("#source")
    for words, found in (("dhdn kruger zone 3", "EPSG:31467"), ("etrs89 utm zone 32n", "EPSG:25832")):
        page.keyboard.insert_text(words)
        expect(page.locator("li[role=option]").first).to_contain_text(found)
        for key in ("ArrowDown", "Enter", "Tab"):
            page.keyboard.press(key)
    expect(page.locator("#via")).to_contain_text("EPSG:1776, accuracy 3")
    page.focus("#via")
    page.keyboard.type("EPSG:1776")
    page.keyboard.press("Tab")
    page.keyboard.insert_text(CLEAN.decode())
    page.press("#run", "Enter")
    expect(page.locator("#status")).to_contain_text("3 points by proj, then operation EPSG:1776")
    expect(page.locator("#download")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_tables_view(page):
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
