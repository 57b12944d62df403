"""The desk's page, used in Chromium as a dispatcher would use it."""

import re

import pytest
from playwright.sync_api import expect

from darpmip import Instance
from support.desks import TOKEN, journal_of, serving, stops_of
from support.instances import trip, van

MARKUP = '"><img src=x onerror=alert(1)></script><b id=bold>{{7*7}}'
expect.set_options(timeout=60_000)  # The first report may have to compile the search.


@pytest.fixture
def page(browser):
    """Yield a page of a laptop's size. An error, a dialog or a foreign request fails the test."""
    page = browser.new_page(viewport={"width": 1366, "height": 700})
    faults = []
    page.route(
        lambda url: not url.startswith("http://127.0.0.1:"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.add_init_script("window.print = () => document.body.classList.add('printed')")
    yield page
    page.close()
    assert faults == []


def press_when_focused(page, text, key="Enter"):
    expect(page.locator("button:focus")).to_contain_text(text)
    page.keyboard.press(key)


def test_by_keyboard_from_the_first_screen_through_a_booking_a_delay_and_an_undo(page, tmp_path):
    journal = journal_of(tmp_path, now=530.0)
    with serving(journal) as desk:
        page.goto(f"{desk.address}/#token={TOKEN}")
        expect(page.locator("#clock")).to_have_text("08:50")
        expect(page.locator("#waiting li")).to_contain_text(["Rider A"])
        expect(page.locator(".lane[data-vehicle] b")).to_have_text(["Van 1", "Van 2"])
        assert page.locator("path.route").count() == 2
        assert TOKEN not in page.url

        page.keyboard.type("b")
        for text in ("Rider F", "555 0106", "2 west", "market"):
            page.keyboard.type(text)
            page.keyboard.press("Tab")
        page.keyboard.type("1300\n")
        expect(page.locator(".offer")).to_have_text(["1East Market", "2West Market"])
        page.keyboard.type("2")
        expect(page.locator("#offers")).to_contain_text("2 West Road → West Market")
        expect(page.locator(".offer")).to_have_count(3)
        quoted = page.locator(".offer > b").nth(1).inner_text()
        page.keyboard.type("2")
        expect(page.locator("#offers h3")).to_have_text(f"Booked: pickup at {quoted}")
        booking = journal.entries[-1].event
        assert (booking.request.info["Name"], booking.request.pickup.window) == (
            "Rider F",
            (765, 795),
        )
        page.keyboard.press("Tab")
        press_when_focused(page, "Book the return")
        page.keyboard.type("3pm\n")
        expect(page.locator("#offers")).to_contain_text("West Market → 2 West Road")
        press_when_focused(page, "with Van 1")
        expect(page.locator("#offers h3")).to_contain_text("Booked")
        assert journal.entries[-1].event.request.booking == booking.trip
        booked_plan = journal.day().plan

        page.keyboard.press("Escape")
        page.keyboard.press("Escape")
        page.keyboard.type("d1")
        page.keyboard.press("Tab")
        page.keyboard.type("45\n")
        expect(page.locator("#effect")).to_contain_text("Van 1 · Driver 1")
        assert len(journal.entries) == 3
        press_when_focused(page, "Record it")
        expect(page.locator("#message")).to_have_text("08:50 Van 1 is 45 min late.")
        expect(page.locator("#to-tell")).to_contain_text("555 0102")
        assert stops_of(journal.day().plan)["B", "pickup"] != stops_of(booked_plan)["B", "pickup"]

        page.keyboard.type("u")
        press_when_focused(page, "Undo it")
        expect(page.locator("#journal .undone")).to_contain_text("Van 1 is 45 min late")
        expect(page.locator("#to-tell")).not_to_contain_text("555 0102")
        expect(page.locator("#late output")).to_have_text("none")
        assert journal.day().plan == booked_plan

        page.keyboard.type("frider c\nm2\n")
        press_when_focused(page, "Record it")
        expect(page.locator("#message")).to_contain_text("C is moved to Van 2")
        page.keyboard.type("p")
        expect(page.locator("body.printed .sheet h2")).to_have_text("Van 2, Driver 2, as of 08:50")
        assert "3 West Road" in page.locator(".sheet").text_content()
        assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 1

        journal.clock = lambda: 720.0
        page.keyboard.type("w\n")
        expect(page.locator(".offer:focus")).to_contain_text("12:")
        journal.record("lock", vehicle="Van 1")  # Someone else writes, so the offer goes stale.
        page.keyboard.type("1")
        expect(page.locator("#offers .error")).to_contain_text("is not booked")
        press_when_focused(page, "Van 2")
        expect(page.locator("#waiting output")).to_have_text("none")


def test_by_mouse_an_unknown_address_is_put_on_the_map_and_a_no_show_is_reported(page, tmp_path):
    journal = journal_of(tmp_path, now=560.0)
    with serving(journal) as desk:
        page.goto(f"{desk.address}/#token={TOKEN}")
        page.click("[data-panel=booking]")
        page.fill("[name=origin]", "Far Farm")
        page.fill("[name=destination]", "West Clinic")
        page.click("#caller .primary")
        expect(page.locator("#offers .error")).to_have_text("From: 'Far Farm' is not found.")
        page.click("#map")
        expect(page.locator("[name=origin]")).to_have_value(re.compile(r"Far Farm \(52\.0.*,4\."))
        page.click("#caller .primary")
        page.locator(".offer").first.click()
        expect(page.locator("#offers h3")).to_contain_text("Booked")
        assert journal.entries[-1].event.request.info["From"] == "Far Farm"

        page.click("[data-panel=finding]")
        page.fill("#search", "rider b")
        page.locator("#results button").first.click()
        page.click("#card >> text=No-show")
        page.click("text=Record it")
        expect(page.locator("#message")).to_contain_text("B is a no-show")


def test_the_page_asks_for_its_token_and_keeps_a_users_text_as_text(page, tmp_path):
    info = {"Name": MARKUP, "From": MARKUP, "Phone": MARKUP, MARKUP: "a note"}
    requests = [trip(MARKUP, info=info), trip(f"@{MARKUP}", load=9, info=info)]
    instance = Instance(date=MARKUP, vehicles=[van(MARKUP)], requests=requests)
    with serving(journal_of(tmp_path, instance, now=0.5)) as desk:
        page.goto(f"{desk.address}/#token=wrong")
        page.fill("#sign-in input", TOKEN)
        page.keyboard.press("Enter")
        page.locator("#unserved li button").first.click()
        expect(page.locator("#card h3")).to_have_text(f"{MARKUP} · @{MARKUP}")
        page.locator(".lane[data-vehicle] b").click()
        page.keyboard.type("d5\n")
        press_when_focused(page, "Record it")
        expect(page.locator("#journal li").first).to_contain_text(f"{MARKUP} is 5 min late")
        page.keyboard.type("p")
        expect(page.locator("body.printed .sheet")).to_contain_text(f"Name: {MARKUP}")
        assert page.locator("img[src=x], #bold").count() == 0
    expect(page.locator("#message")).to_contain_text("The desk does not answer")
