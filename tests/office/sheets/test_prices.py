"""Test prices, ranges and the other limits of a vehicle, with the units that offices write."""

import pytest

from darpmip import Break
from darpmip.office.sheets import cells
from support.sheets import fleet_sheet, sheet

MILE = 1.609344
TRIPS = sheet("seats", "1")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,200.50", 1200.5),
        ("1.200,50 €", 1200.5),
        ("1\xa0200,50\xa0€", 1200.5),
        ("CHF 1'200", 1200),
        ("€ 25,-", 25),
        ("US$ 8", 8),
        ("45p", 0.45),
        ("0.655", 0.655),
    ],
)
def test_money_as_it_is_written(cell, value):
    assert cells.money(cell) == value


@pytest.mark.parametrize("cell", ["$1,200", "-5 €", "€5-10", "1.200.50"])
def test_doubtful_money_is_refused(cell):
    with pytest.raises(ValueError, match=r"thousands|expected a number"):
        cells.money(cell, ".")


@pytest.mark.parametrize(
    ("title", "cell", "field", "value"),
    [
        ("Range (km)", "20", "max_distance", 20),
        ("Range (km)", "1\xa0200", "max_distance", 1200),
        ("Battery range (miles)", "100", "max_distance", 100 * MILE),
        ("max_distance", "100 mi", "max_distance", 100 * MILE),
        ("Max Trips", "12", "max_trips", 12),
        ("LIFO", "yes", "last_in_first_out", True),
        ("Break after (h),Break length", "4.5,45", "breaks", (Break(within=270, duration=45),)),
    ],
)
def test_limits_of_a_vehicle(read, caplog, title, cell, field, value):
    (vehicle,) = read(TRIPS, fleet_sheet(title, cell)).vehicles
    assert (getattr(vehicle, field), caplog.text) == (value, "")


@pytest.mark.parametrize(
    ("title", "cell", "field", "value"),
    [
        ("Hourly Rate", "$27.00", "duration_cost", 0.45),
        ("Driver cost (EUR/h)", '"27,00 €"', "duration_cost", 0.45),
        ("€/h", "27", "duration_cost", 0.45),
        ("duration_cost", "0.45", "duration_cost", 0.45),
        ("duration_cost", "£27 per hour", "duration_cost", 0.45),
        ("duration_cost (hour)", "27", "duration_cost", 0.45),
        ("Cost per km", "€0.40", "distance_cost", 0.4),
        ("distance_cost", "0.4", "distance_cost", 0.4),
        ("Fuel cost/km", "65c/mile", "distance_cost", 0.65 / MILE),
        ("Mileage Rate", "45p", "distance_cost", 0.45 / MILE),
        ("$/mile", "0.655", "distance_cost", 0.655 / MILE),
    ],
)
def test_costs_become_those_of_a_minute_and_a_kilometre(read, title, cell, field, value):
    (vehicle,) = read(TRIPS, fleet_sheet(title, cell)).vehicles
    assert getattr(vehicle, field) == pytest.approx(value)


def test_the_price_with_a_taxi_firm(read, caplog):
    trips = sheet("Taxi Fare ($)", "$18.50", "", "0")
    requests = read(trips, fleet_sheet("cost_per_km", "0.4")).requests
    assert ([request.outsourcing_cost for request in requests], caplog.text) == (
        [18.5, None, 0],
        "",
    )


@pytest.mark.parametrize(
    ("fleet", "options", "warning"),
    [
        (fleet_sheet("Range", "90"), {}, "a range without a unit is read as kilometres"),
        (fleet_sheet("Range (km)", "0"), {}, "'0': must be more than 0"),
        (fleet_sheet("max_trips", "2.5"), {}, "expected a whole number"),
        (
            fleet_sheet("cost_per_km", "-1"),
            {},
            "row 2, column cost_per_km: '-1': expected a number",
        ),
        (fleet_sheet("cost_per_km", "3/day"), {}, "expected a price per km or per mile"),
        (
            fleet_sheet("cost_per_km", "0"),
            {"problem": "sarp"},
            "has no meaning with --problem sarp",
        ),
        (fleet_sheet("duration_cost", "27"), {}, "read as the price of a minute"),
        (fleet_sheet("Hourly Rate", "27"), {}, "row 2: no price for distance is given"),
        (fleet_sheet("Hourly Rate", "27", ""), {}, "row 3, column Hourly Rate: is empty, so"),
        (fleet_sheet("Overtime rate", "$40"), {}, "column Overtime rate: this looks like a limit"),
    ],
)
def test_doubtful_costs_and_limits_give_a_warning(read, caplog, fleet, options, warning):
    read(TRIPS, fleet, **options)
    assert warning in caplog.text
