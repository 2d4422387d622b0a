"""The report in a real browser. Skipped without playwright, or without Chromium on the PATH."""

import shutil

import pytest

import twin
from tests.analysis.conftest import MARKUP
from tests.analysis.traces import write_trace
from twin.cli.main import main

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PICTURE = "canvas => canvas.toDataURL()"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_map_plays_and_scrubs(browser, eventful_page, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: complaints.append(what))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(eventful_page.as_uri())
    clock, button, canvas = (page.locator(part) for part in (".clock", "button", ".map"))
    expect = playwright.expect

    expect(clock).to_have_text("19.0 s")
    first_picture = canvas.evaluate(PICTURE)
    page.select_option(".speed", "0.25")
    button.click()
    expect(clock).not_to_have_text("19.0 s")

    page.locator("input").fill("12")
    expect(button).to_have_text("Play")
    expect(clock).to_have_text("12.0 s")
    expect(page.locator(".network")).to_contain_text("2 present, 1 in outage")
    expect(page.locator(".event")).to_contain_text(f"link down cpu-bs2 ({MARKUP})")
    assert canvas.evaluate(PICTURE) != first_picture

    strip = page.locator(".strip")
    strip.click(position={"x": strip.bounding_box()["width"] - 2, "y": 20})
    expect(clock).to_have_text("19.0 s")
    canvas.hover()  # over the middle, where one user stands
    expect(page.locator(".picked")).to_have_text("User ann: 8.0 dB")

    whole_picture = canvas.evaluate(PICTURE)
    page.select_option(".view", "the users")
    assert canvas.evaluate(PICTURE) != whole_picture

    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [eventful_page.as_uri()]
    assert complaints == []


@pytest.mark.slow
def test_the_map_shows_who_sleeps_serves_lights_and_hears(browser, tmp_path):
    settings = {"duration_s": 0.3, "control.objective": "energy", "trace.record": "full"}
    settings["sensing.integration_gain_db"] = 40
    path = twin.run(twin.load_scenario("default", settings), tmp_path / "a.h5")
    assert main(["report", str(path)]) == 0
    page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.with_suffix(".html").as_uri())
    for words in ("asleep", "serves a user", "lights a target", "hears its echo"):
        playwright.expect(page.locator(".key")).to_contain_text(words)
    playwright.expect(page.locator(".event")).to_be_empty()  # sleep is no fault
    assert errors == []


@pytest.mark.slow
def test_compared_maps_stand_side_by_side_on_one_clock(browser, tmp_path):
    coarse = write_trace(tmp_path / "coarse.h5", 3, users=0, targets=0)
    fine = write_trace(tmp_path / "fine.h5", 6, users=0, settings={"control.epoch_s": 0.5})
    assert main(["report", str(coarse), str(fine)]) == 0
    page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
    page.goto(coarse.with_suffix(".html").as_uri())
    page.locator("input").fill("3")
    playwright.expect(page.locator(".clock")).to_have_text(["1.0 s", "1.5 s"])
    left, right = (each.bounding_box() for each in page.locator(".map").all())
    assert left["y"] == right["y"] < 400
    assert left["x"] + left["width"] < right["x"]
