"""The report in a real browser."""

import base64
import os
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from support.browser import LAPTOP, PHONE, chromium, open_page, programs, until
from support.shared import shared
from support.stories import CLEAN_AHRS, CLEAN_IMU, START_S, dive, during

from auv_nav.logs.detect import read_log
from auv_nav.logs.log import quietly
from auv_nav.navigation import compare, navigate_log
from auv_nav.report.comparison import write_comparison
from auv_nav.report.results import write_results

NAME = "=1+1 </script><img src=x onerror=alert(1)> `$$x$$"
LEGS = [(60, 30, 0), (100, 30, 8), (60, 120, 8), (80, 120, 0)]
SPIKE_S, UNLOCKED_S, JUMP_S = 90, (110, 130), 180
# With the text inside Bokeh's own elements, such as its tooltips.
SHOWN = """((all = node => [...node.childNodes, ...(node.shadowRoot?.childNodes ?? [])].map(
  child => child.nodeType == 3 ? child.data : child.tagName == 'SCRIPT' ? '' : all(child)
).join('')) => all(document.body))()"""


@pytest.fixture(scope="module")
def browser():
    if not programs():
        assert not os.environ.get("CI"), "`make test` should have installed the browser"
        pytest.skip("needs chromium and chromedriver on the PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def faulted(tmp_path_factory):
    log = dive(LEGS, replace(CLEAN_IMU, mag_hz=0, ahrs_hz=10))
    attitude, dvl, depth = (log.streams[name] for name in ("attitude", "dvl", "depth"))
    attitude["heading_rad"][during(attitude, JUMP_S)] += np.radians(25)
    dvl["ground_frd_m_s"][during(dvl, *UNLOCKED_S)] = np.nan
    depth["depth_m"][np.argmax(during(depth, SPIKE_S))] = 40.0
    log.notes.append(NAME)
    log.onboard = log.truth.copy()
    log.onboard["lat_rad"] += 30 / 6.35e6
    folder = tmp_path_factory.mktemp("faulted")
    write_results(navigate_log(log, NAME, "fusion"), folder, report=True)
    return folder / "report.html"


@pytest.fixture
def page(browser, faulted):
    open_page(browser, faulted)
    yield browser
    assert browser.get_log("browser") == []


def value(browser, expression):
    return browser.execute_script(f"return {expression}")


def chart(title):
    return f"report.charts.find(each => each.place.parentNode.innerText.startsWith('{title}'))"


def spans_s(browser):
    """Of every plot, as it is when it comes into view."""
    value(browser, "dispatchEvent(new Event('beforeprint'))")
    spans = "report.charts.map(each => [each.plot.x_range.start, each.plot.x_range.end])"
    return {tuple(np.round(span, 1)) for span in value(browser, spans)}


def pointing(browser, drawn, x, y):
    left, top = browser.execute_script(
        f"const {{place, view}} = {drawn}; place.scrollIntoView({{block: 'nearest'}});"
        "const box = place.getBoundingClientRect(), {x_scale, y_scale} = view.frame;"
        f"return [box.left + x_scale.compute({x}), box.top + y_scale.compute({y})]"
    )
    actions = webdriver.ActionChains(browser, duration=20)
    actions.w3c_actions.pointer_action.move_to_location(round(left), round(top))
    return actions


def test_the_first_screen_tells_what_failed_and_when_and_text_stays_text(page):
    def is_in_view(selector):
        box = value(page, f"document.querySelector('{selector}').getBoundingClientRect()")
        return box["top"] >= 0 and box["bottom"] <= LAPTOP[1] and box["height"] > 50

    assert all(map(is_in_view, ("header", "#map .plot", "#timeline")))
    head = page.find_element("tag name", "header").text
    assert head.startswith(NAME) and page.title == NAME
    assert not page.find_elements("tag name", "img")
    jumped = f"{np.datetime64(int(START_S + JUMP_S), 's')}"[11:]
    assert f"{jumped} 3:00\nThe compass (attitude) jumped by 25°" in head
    for words in ("may be worse than it claims", "lost bottom lock for 20 s", "Warnings", "° N"):
        assert words in head
    text = page.find_element("tag name", "main").text
    for words in ("Error against the truth", "Error budget", "Deviation", "own track is up to 3"):
        assert words in text
    assert "the vehicle's own track" in page.find_element("id", "map").text
    assert base64.b64decode(page.print_page()).count(b"/Subtype /Image") >= 12


def test_a_click_a_drag_and_a_minute_take_the_map_and_every_plot_along(page, faulted):
    def map_width_m():
        return value(page, "report.map.plot.x_range.end - report.map.plot.x_range.start")

    def marked_ne_m():
        return [value(page, f"report.map.named('moment').data.{axis}[0]") for axis in "yx"]

    track = np.genfromtxt(faulted.with_name("track.csv"), delimiter=",", names=True)
    whole_m = map_width_m()
    assert len(spans_s(page)) == 1
    page.find_element("xpath", "//*[@id='timeline']//button[contains(., 'jumped by')]").click()
    assert spans_s(page) == {(JUMP_S - 45, JUMP_S + 45)}
    moments_s = value(page, "report.charts.map(each => each.named('moment').location)")
    assert moments_s == pytest.approx([JUMP_S] * len(moments_s), abs=0.3) and len(moments_s) > 10
    then = track[np.searchsorted(track["time_s"], START_S + JUMP_S)]
    assert marked_ne_m() == pytest.approx([then["north_m"], then["east_m"]], abs=1)
    assert map_width_m() < 0.8 * whole_m

    drag = pointing(page, chart("Depth"), 150, 8).click_and_hold()
    drag.move_by_offset(40, 0).move_by_offset(40, 0).release().perform()
    until(page, "report.charts[0].plot.x_range.end < 170")
    ((from_s, to_s),) = spans_s(page)
    assert (from_s, to_s) == pytest.approx((150, 160), abs=1.5)

    page.find_element("id", "minute").send_keys("2", Keys.ENTER)
    assert spans_s(page) == {(75, 165)}
    page.find_element("xpath", "//button[.='Whole dive']").click()
    assert map_width_m() == pytest.approx(whole_m)
    pointing(page, chart("Depth"), 100, 4).click().perform()
    assert page.find_element("id", "moment").text.startswith(("1:39", "1:40"))


def test_pointing_shows_why_a_reading_was_refused_and_where_the_track_was(page, faulted):
    place_m = [value(page, f"report.map.named('track').data.{axis}[1400]") for axis in "xy"]
    latitude_deg = np.genfromtxt(faulted.with_name("track.csv"), delimiter=",")[1401, 1]
    for drawn, place, words in (
        (chart("Depth"), (SPIKE_S, 40), "refused, too far from the estimate: 40 at 1:30"),
        ("report.map", place_m, f"place: {latitude_deg:.6f}"[:-3]),
    ):
        assert words not in value(page, SHOWN)
        pointing(page, drawn, *place).perform()
        until(page, f"{SHOWN}.includes('{words}')")
    outages = (
        f"{chart('Velocity over')}.plot.renderers.find(each => each.glyph.tags[0] == 'outage')"
    )
    spans = [value(page, f"Array.from({outages}.data_source.data.{end})") for end in ("from", "to")]
    assert np.ravel(spans) == pytest.approx(UNLOCKED_S, abs=0.6)
    value(page, f"{chart('Velocity over')}.place.scrollIntoView({{block: 'center'}})")
    page.find_element("xpath", "//figure[contains(., 'Velocity over')]//button[.='outage']").click()
    assert not value(page, f"{outages}.visible")


def test_a_gliders_report_and_a_comparison_fit_a_phone(browser, tmp_path):
    log, dives = (
        read_log(shared("data/gliders/sg561")),
        [*shared("data/gliders/sg561").glob("*.nc")],
    )
    write_results(navigate_log(log, "sg561", "hdm"), tmp_path / "dive", report=True)
    outcomes, reasons = compare(
        dive(LEGS[:1], CLEAN_AHRS), NAME, None, False, lambda _: nullcontext(quietly)
    )
    write_comparison(outcomes, reasons, tmp_path / "all", [])
    for path in (tmp_path / "all" / "compare.html", tmp_path / "dive" / "report.html"):
        open_page(browser, path, PHONE)
        assert value(browser, "document.documentElement.scrollWidth") == PHONE[0]
        assert value(browser, "report.map.view.frame.bbox.width") > 0.7 * PHONE[0]
        assert browser.get_log("browser") == []
    assert browser.find_element("id", "timeline").text.count("Surfaced") == len(dives)
    top = value(browser, "(report.charts[2].place.scrollIntoView({block: 'center'}), scrollY)")
    swipe = [
        ("touchStart", 400),
        *(("touchMove", y) for y in range(380, 180, -20)),
        ("touchEnd", 0),
    ]
    for kind, y in swipe:  # which must scroll the page, and not zoom the plot
        touch = {"type": kind, "touchPoints": [{"x": 200, "y": y}] if y else []}
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
    until(browser, f"scrollY > {top + 100}")
