import base64
import csv
import html
import json
import os
import re
import shutil
import subprocess

import openpyxl
import pytest

import darpmip
from darpmip import InputError, Instance, Stop, write_report
from darpmip.report.manifest import clock
from darpmip.report.schedules import safe_names
from support.instances import EXAMPLES, awkward, trip, van

HOSTILE = "=1+1<script>alert(1)</script>[red]$\\bad{$\x1b[2J"
# The page allows no script, so one that frames it measures it.
PROBE = """<iframe src="report.html" width="1100" onload="
    const page = this.contentDocument;
    document.body.textContent = JSON.stringify({
        drawn: [...page.images].map(image => image.naturalWidth > 0),
        overflow: page.body.scrollWidth > 1100,
        drivers: page.querySelectorAll('details').length})"></iframe>"""


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def report(instance, folder, **options):
    plan = darpmip.solve(instance, iterations=2000, method="heuristic").plan
    write_report(instance, plan, folder, **options)
    return plan


def test_a_driver_gets_clock_times_loads_and_the_planners_columns(tmp_path):
    instance = darpmip.read_instance(EXAMPLES / "trips.csv", fleet=EXAMPLES / "fleet.csv", speed=30)
    route = report(instance, tmp_path, plots="png").routes[0]
    rows = rows_of(tmp_path / "schedules/Van_1.csv")
    assert [row["time"] for row in rows] == [clock(stop.time) for stop in route.stops]
    request = next(r for r in instance.requests if r.id == rows[1]["trip"])
    assert (rows[1]["action"], rows[1]["from"]) == ("pick up", request.info["from"])
    assert (float(rows[1]["lon"]), float(rows[1]["lat"])) == request.pickup.at
    assert rows[-1]["seats in use"] == "0"

    sheet = openpyxl.load_workbook(tmp_path / "schedules.xlsx")["Van_1"]
    assert [cell.value for cell in sheet["A"][1:]] == [row["time"] for row in rows]
    line = json.loads((tmp_path / "routes.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"][1] == list(request.pickup.at)
    assert (tmp_path / "timeline.png").read_bytes().startswith(b"\x89PNG")


def test_clock():
    assert [clock(minutes) for minutes in (485.4, 1439.7, 1530)] == [
        "08:05",
        "00:00 +1d",
        "01:30 +1d",
    ]


def test_names_stay_inside_the_folder_and_apart():
    assert safe_names(["../a", "A/b", "a:b", "CON", "unserved"]) == [
        "_a",
        "A_b",
        "a_b_2",
        "_CON",
        "_unserved",
    ]


def test_users_text_stays_text(tmp_path):
    requests = [trip(HOSTILE, info={HOSTILE: HOSTILE}), trip("@" + HOSTILE, load=9)]
    instance = Instance(vehicles=[van(HOSTILE)], requests=requests)
    report(instance, tmp_path, plots="svg")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert html.escape(HOSTILE) in page
    assert "=1+1&lt;script&gt;" in (tmp_path / "timeline.svg").read_text()
    rows = rows_of(next((tmp_path / "schedules").iterdir()))
    assert rows[1]["trip"] == rows[1]["'" + HOSTILE] == "'" + HOSTILE
    book = openpyxl.load_workbook(tmp_path / "schedules.xlsx")
    assert {
        cell.data_type for sheet in book for row in sheet for cell in row if "=1" in str(cell.value)
    } == {"s"}
    assert "\x1b" not in str(darpmip.solve(instance, iterations=0))


def test_a_formula_sign_in_a_label_is_drawn_as_it_is(tmp_path):
    report(
        Instance(
            vehicles=[van("$\\bad{$"), van("_b", (9, 9))],
            requests=[trip(), trip("b", (9, 8), (9, 9))],
        ),
        tmp_path,
        plots="svg",
    )
    for name in ("map", "timeline"):
        assert "$\\bad{$" in (tmp_path / f"{name}.svg").read_text()
        assert ">_b<" in (tmp_path / f"{name}.svg").read_text()


@pytest.mark.parametrize(
    "instance",
    [
        Instance(vehicles=[van()], requests=[]),
        next(i for s in range(9) if (i := awkward("darpdp", s)).travel.time),
    ],
)
def test_no_routes_or_no_coordinates_still_make_a_page(instance, tmp_path):
    report(instance, tmp_path)
    assert (tmp_path / "report.html").read_text().count("<img") == 3


def test_a_plan_that_breaks_rules_makes_no_schedule(tmp_path):
    plan = darpmip.solve(Instance(vehicles=[van()], requests=[trip()]), iterations=0).plan
    changed = Instance(vehicles=[van()], requests=[trip(pickup=Stop(at=(1, 0), window=(50, 60)))])
    with pytest.raises(InputError, match="does not fit the instance: window"):
        write_report(changed, plan, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("example", ["darp-300", "sarp-60", "darpdp-20", "darpt-25"])
def test_a_browser_shows_the_page_without_any_other_file(example, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    plan = report(darpmip.read_instance(EXAMPLES / f"{example}.json"), tmp_path / "out")
    shutil.copy(tmp_path / "out/report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)
    flags = (
        "headless disable-gpu no-first-run disable-background-networking disable-component-update"
    )
    flags += " disable-sync disable-quic allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path}/profile",
    ]
    shown = subprocess.check_output(
        [*command, (tmp_path / "probe.html").as_uri()], text=True, timeout=120
    )
    assert json.loads(re.search(r"\{.*\}", shown)[0]) == {
        "drawn": [True] * 3,
        "overflow": False,
        "drivers": len(plan.routes),
    }
    for source in re.findall(r'src="([^"]*)"', (tmp_path / "report.html").read_text()):
        assert b"<svg" in base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))


def test_the_convergence_plot_shows_the_bound_as_it_rose(tmp_path):
    darpmip.solve(darpmip.generate(requests=20), method="exact").save(tmp_path / "plan.json")
    plan = darpmip.read_plan(tmp_path / "plan.json")
    (axes,) = darpmip.plot_convergence(plan).axes
    (bounds,) = (line.get_ydata() for line in axes.lines if line.get_label() == "bound")
    assert bounds[0] < bounds[-1] == plan.bound
    assert axes.get_ylim()[0] < plan.bound < axes.get_ylim()[1]
