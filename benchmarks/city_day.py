"""Makes a whole city's day by resampling the real trips of Chattanooga, as JSON and as two sheets.

python benchmarks/city_day.py paratransit/trips.csv FOLDER REQUESTS...

Each trip is a real one, shifted in time. Each of its two places either stays exactly where it was,
so that many trips share it, or is moved a few streets. There is a van for every ten trips, and the
rules are those of the real days (see instances/README.md).
"""

import csv
import random
import sys
from pathlib import Path

import darpmip

DEPOT = "35.0571414,-85.2696132"
TRIPS_PER_VAN = 10
SHARE_OF_PLACES_KEPT = 0.5
PLACE_SPREAD = 0.005  # the standard deviation in degrees, which is about 500 m
MAX_TIME_SHIFT = 30  # minutes
HALF_WINDOW = 15
PLACES_FOR_A_WHEELCHAIR = 3
SPEED = 30  # km/h
RULES = {"max_ride_factor": 1.5, "max_ride_extra": 20}


def resampled_trip(rng: random.Random, real: dict[str, str]) -> dict[str, object]:
    """Return the cells of a trip that resembles a real one."""
    cells: dict[str, object] = {}
    for stop in ("Pickup", "Dropoff"):
        spread = 0.0 if rng.random() < SHARE_OF_PLACES_KEPT else PLACE_SPREAD
        for axis in ("LAT", "LON"):
            cells[f"{stop}_{axis}".lower()] = round(
                rng.gauss(float(real[f"{stop} {axis}"]), spread), 6
            )
    hours, minutes, _ = map(int, real["Sch Time in HH:MM:SS"].split(":"))
    time = 60 * hours + minutes + rng.randint(-MAX_TIME_SHIFT, MAX_TIME_SHIFT)
    for name, limit in (("earliest", time - HALF_WINDOW), ("latest", time + HALF_WINDOW)):
        cells[f"pickup_{name}"] = f"{limit // 60}:{limit % 60:02}"
    seats = sum(
        int(party[2:]) * (PLACES_FOR_A_WHEELCHAIR if party.startswith("WH") else 1)
        for party in real["Passenger Types"].split(",")
    )
    return cells | {"seats": seats, "service": 5}


def write_sheet(path: Path, rows: list[dict[str, object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def write_day(real_trips: list[dict[str, str]], requests: int, folder: Path) -> None:
    """Write `trips-N.csv` and `vans-N.csv`, and the same day as `city-N.json`."""
    rng = random.Random(0)
    trips, vans = folder / f"trips-{requests}.csv", folder / f"vans-{requests}.csv"
    write_sheet(
        trips,
        [{"id": f"t{r}", **resampled_trip(rng, rng.choice(real_trips))} for r in range(requests)],
    )
    van = {"start": DEPOT, "seats": 9, "max_duration": 600}
    write_sheet(vans, [{"id": f"v{k}", **van} for k in range(requests // TRIPS_PER_VAN)])
    instance = darpmip.read_instance(trips, fleet=vans, speed=SPEED, rules=RULES)
    darpmip.write_instance(instance, folder / f"city-{requests}.json")


def main() -> None:
    with Path(sys.argv[1]).open(newline="") as file:
        real_trips = list(csv.DictReader(file))
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for requests in sys.argv[3:]:
        write_day(real_trips, int(requests), folder)


if __name__ == "__main__":
    main()
