"""The report's HTML page, tested in Chromium."""

import re
import shutil

import pytest

import darpmip
from darpmip import InputError, Instance
from support.instances import EXAMPLES, awkward, trip, van
from support.maps import office_day

HOSTILE = '"><img src=x onerror=alert(1)></script><script>alert(1)</script>{{7*7}}\x1b\ufffe'


@pytest.fixture
def open_report(browser, tmp_path):
    """Yield a function that solves an instance, and returns its opened page and its plan.

    Network requests are blocked and listed in `page.requested_urls`. An error fails the test.
    """
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    errors = []
    page.requested_urls = []
    page.route(
        re.compile("^http"),
        lambda route: (page.requested_urls.append(route.request.url), route.abort()),
    )
    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: (errors.append(dialog.message), dialog.dismiss()))

    def open_report(instance, **options):
        plan = darpmip.solve(instance, iterations=2000, method="heuristic").plan
        first = darpmip.write_report(instance, plan, tmp_path / "out", **options)[0]
        page.goto(shutil.copy(first, tmp_path / "alone.html").as_uri())
        return page, plan

    yield open_report
    page.close()
    assert errors == []


def pages_printed(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf()))


def test_a_large_day_can_be_searched_selected_from_and_printed(open_report, tmp_path):
    page, plan = open_report(darpmip.read_instance(**office_day(tmp_path, 300, 25), speed=30))
    assert page.evaluate("document.documentElement.scrollWidth") <= 1440
    assert page.locator("path.route").count() == 25
    assert pages_printed(page) == len(plan.routes)

    route = plan.routes[3]
    zoom = page.evaluate("routeMap.leaflet.getZoom()")
    page.locator("#vehicles tr", has=page.get_by_text(route.vehicle, exact=True)).click()
    assert page.locator("path.route.chosen").count() == 1
    assert page.locator(".lane.chosen b").inner_text() == route.vehicle
    assert page.locator("#trips tr[data-trip]:visible").count() == sum(
        s.kind == "pickup" for s in route.stops
    )
    assert re.fullmatch(
        rf"{route.vehicle}, Driver \d+, 2027-03-15", page.locator(".sheet:visible h2").inner_text()
    )
    assert pages_printed(page) == 1

    name = plan.routes[5].stops[1].request
    page.fill("#search", name.lower())
    page.locator("#trips tr[data-trip]:visible").click()
    assert page.locator(".lane.chosen i.chosen").get_attribute("data-trip") == name
    tooltips = page.locator(".leaflet-tooltip").all_inner_texts()
    assert [name in text for text in tooltips] == [True, True]
    assert page.evaluate("routeMap.leaflet.getZoom()") > zoom
    page.keyboard.press("Escape")
    assert (page.locator(".chosen").count(), page.requested_urls) == (0, [])


@pytest.mark.parametrize(
    "instance",
    [
        *(
            darpmip.read_instance(EXAMPLES / f"{n}.json")
            for n in ("sarp-60", "darpdp-20", "darpt-25")
        ),
        Instance(vehicles=[van()], requests=[]),
        next(i for s in range(9) if (i := awkward("darpdp", s)).travel.time),
    ],
    ids=repr,
)
def test_every_problem_has_a_page_with_or_without_coordinates(open_report, instance):
    page, plan = open_report(instance)
    assert page.locator(".sheet").count() == len(plan.routes)
    for row in page.locator("#tables tr[data-trip]").all()[:4]:
        row.click()
        assert page.locator(".leaflet-tooltip").count() > 0


def test_a_users_text_never_becomes_markup(open_report):
    requests = [trip(HOSTILE, info={HOSTILE: HOSTILE}), trip("@" + HOSTILE, load=9)]
    page, _ = open_report(Instance(date=HOSTILE, vehicles=[van(HOSTILE)], requests=requests))
    for pane in ("#trips", "#unserved"):
        page.locator(f"{pane} tr[data-trip]").click()
        assert HOSTILE[:-2] in page.locator(".leaflet-tooltip").last.inner_text()
    assert (page.locator("img[src=x]").count(), page.locator("script").count()) == (0, 3)


def test_tiles_are_loaded_only_when_asked_for(open_report, tmp_path):
    instance = darpmip.read_instance(**office_day(tmp_path, 3, 1), speed=30)
    page, _ = open_report(instance, tiles="http://127.0.0.1:8099/{z}/{x}/{y}.png")
    assert re.fullmatch(r"http://127.0.0.1:8099/\d+/\d+/\d+.png", page.requested_urls[0])
    with pytest.raises(InputError, match="--tiles: expected an address"):
        open_report(instance, tiles="https://host; script-src */{z}/{x}/{y}")
