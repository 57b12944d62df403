"""The files of a report: schedules, the workbook, GeoJSON and plots."""

import csv
import json
from xml.etree import ElementTree

import openpyxl
import pytest

import darpmip
from darpmip import InputError, Instance, Stop, write_report
from darpmip.office.report.schedules import safe_names
from darpmip.problem.rides import format_clock
from support.instances import EXAMPLES, trip, van

HOSTILE = "=1+1<script>alert(1)</script>[red]$\\bad{$\x1b[2J\ufffe\uffff"


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def solve_and_report(instance, folder, **options):
    """Solve the instance, write its report into the folder, and return the plan."""
    plan = darpmip.solve(instance, iterations=2000, method="heuristic").plan
    write_report(instance, plan, folder, **options)
    return plan


def test_a_driver_gets_clock_times_loads_and_the_planners_columns(tmp_path):
    instance = darpmip.read_instance(EXAMPLES / "trips.csv", fleet=EXAMPLES / "fleet.csv", speed=30)
    route = solve_and_report(instance, tmp_path, plots="png").routes[0]
    rows = read_csv(tmp_path / "schedules/Van_1.csv")
    assert [row["time"] for row in rows] == [format_clock(stop.time) for stop in route.stops]
    request = next(r for r in instance.requests if r.id == rows[1]["trip"])
    assert (rows[1]["action"], rows[1]["From"]) == ("pick up", request.info["From"])
    assert (float(rows[1]["lon"]), float(rows[1]["lat"])) == request.pickup.at
    assert rows[-1]["seats in use"] == "0"

    sheet = openpyxl.load_workbook(tmp_path / "schedules.xlsx")["Van_1"]
    assert [cell.value for cell in sheet["A"][1:]] == [row["time"] for row in rows]
    line = json.loads((tmp_path / "routes.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"][1] == list(request.pickup.at)
    assert (tmp_path / "timeline.png").read_bytes().startswith(b"\x89PNG")


def test_clock_times_are_rounded_and_show_later_days():
    assert [format_clock(minutes) for minutes in (485.4, 1439.7, 1530)] == [
        "08:05",
        "00:00 +1d",
        "01:30 +1d",
    ]


def test_file_names_are_safe_and_distinct():
    assert safe_names(["../a", "A/b", "a:b", "CON", "unserved"]) == [
        "_a",
        "A_b",
        "a_b_2",
        "_CON",
        "_unserved",
    ]


def test_a_users_text_never_becomes_a_formula_or_markup(tmp_path):
    requests = [trip(HOSTILE, info={HOSTILE: HOSTILE}), trip("@" + HOSTILE, load=9)]
    instance = Instance(vehicles=[van(HOSTILE)], requests=requests)
    solve_and_report(instance, tmp_path, plots="svg")
    assert "=1+1<script>" in "".join(
        ElementTree.parse(tmp_path / "timeline.svg").getroot().itertext()
    )
    rows = read_csv(next((tmp_path / "schedules").iterdir()))
    written = "'" + HOSTILE.replace("\x1b", " ")[:-2] + "  "
    assert rows[1]["trip"] == rows[1][written] == written
    book = openpyxl.load_workbook(tmp_path / "schedules.xlsx")
    assert {
        cell.data_type for sheet in book for row in sheet for cell in row if "=1" in str(cell.value)
    } == {"s"}
    assert "\x1b" not in str(darpmip.solve(instance, iterations=0))


def test_a_formula_sign_in_a_label_is_drawn_as_it_is(tmp_path):
    solve_and_report(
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


def test_a_plan_that_breaks_rules_makes_no_schedule(tmp_path):
    plan = darpmip.solve(Instance(vehicles=[van()], requests=[trip()]), iterations=0).plan
    changed = Instance(vehicles=[van()], requests=[trip(pickup=Stop(at=(1, 0), window=(50, 60)))])
    with pytest.raises(InputError, match="does not fit the instance: window"):
        write_report(changed, plan, tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_workbook_lists_trips_and_vehicles_and_prints_a_page_for_each_driver(tmp_path):
    instance = darpmip.read_instance(EXAMPLES / "trips.csv", fleet=EXAMPLES / "fleet.csv", speed=30)
    plan = solve_and_report(instance, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "schedules.xlsx")
    figures = darpmip.check(instance, plan).figures
    _, *trips = book["all trips"].values
    assert sum(row[4] for row in trips) == pytest.approx(figures["ride_time"], abs=len(trips) / 4)
    assert all(row[4] >= row[5] > 0 for row in trips)
    driving = [row for row in list(book["all vehicles"].values)[1:] if row[2]]
    assert sum(row[2] for row in driving) == len(trips) == len(instance.requests)
    assert sum(row[7] for row in driving) == pytest.approx(figures["distance"], abs=0.2)
    assert [row[:2] for row in book["unserved"].values][1:] == [
        ("T10", "cancelled"),
        ("T22", "waiting for a call"),
    ]
    sheet = book["Van_1"]
    assert sheet.oddHeader.left.text == "Van 1, Driver A, 2027-03-15"
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 1)


@pytest.mark.parametrize("has_index", [True, False])
def test_a_new_report_replaces_the_old_one_and_nothing_else(tmp_path, has_index):
    solve_and_report(Instance(vehicles=[van("old")], requests=[trip()]), tmp_path, plots="png")
    mine = [tmp_path / name for name in ("schedules/mine.csv", "map.svg", "notes.txt")]
    for path in mine:
        path.write_text("mine")
    if not has_index:
        (tmp_path / ".darpmip-report.json").unlink()
    solve_and_report(Instance(vehicles=[van("new")], requests=[trip()]), tmp_path)
    new = ["report.html", "schedules.xlsx", "routes.geojson", "schedules/new.csv"]
    assert set(tmp_path.rglob("[!.]*.*")) == {*mine, *(tmp_path / name for name in new)}
    with pytest.raises(InputError, match=r"mine\.csv: is not from a report"):
        solve_and_report(Instance(vehicles=[van("mine")], requests=[trip()]), tmp_path)
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_the_convergence_plot_shows_the_bound_as_it_rose(tmp_path):
    darpmip.solve(darpmip.generate(requests=20), method="exact").save(tmp_path / "plan.json")
    plan = darpmip.read_plan(tmp_path / "plan.json")
    (axes,) = darpmip.plot_convergence(plan).axes
    (bounds,) = (line.get_ydata() for line in axes.lines if line.get_label() == "bound")
    assert bounds[0] < bounds[-1] == plan.bound
    assert axes.get_ylim()[0] < plan.bound < axes.get_ylim()[1]
