"""Provide sheets of trips and vehicles with geographic coordinates, for tests.

TRIPS and FLEET are a tiny day with three places: the depot, a pickup and a drop-off. MINUTES has
the travel times between them in that order. MATRIX, OSRM and ROADS give travel times for the same
places as a labelled CSV matrix, a reply of OSRM and a GraphML network.
"""

import json
import random

TRIPS = "id,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\na,52.31,4.9,52.32,4.9\n"
FLEET = "id,start_lat,start_lon,seats\nvan,52.3,4.9,4\n"
MINUTES = ((0, 2, 5), (7, 0, 3), (4, 6, 0))
MATRIX = """\
from/to,52.32 4.9,52.3 4.9,"52.31, 4.9"
52.3 4.9,5,0,2
52.31 4.9,3,7,0
52.32 4.9,0,4,6
"""
OSRM = json.dumps(
    {
        "code": "Ok",
        "durations": [[60 * minutes for minutes in row] for row in MINUTES],
        "distances": [[500 * minutes for minutes in row] for row in MINUTES],
    }
    | {
        side: [
            {"location": [4.9005, lat], "distance": 34, "name": ""} for lat in (52.3, 52.31, 52.32)
        ]
        for side in ("sources", "destinations")
    }
)
# The network is a one-way ring, with a slower street parallel to its first edge.
ROADS = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x" attr.type="string"/>
<key id="y" for="node" attr.name="y" attr.type="string"/>
<key id="l" for="edge" attr.name="length" attr.type="string"/>
<key id="t" for="edge" attr.name="travel_time" attr.type="string"/>
<graph edgedefault="directed">
<node id="1"><data key="x">4.9</data><data key="y">52.3001</data></node>
<node id="2"><data key="x">4.9</data><data key="y">52.31</data></node>
<node id="3"><data key="x">4.9</data><data key="y">52.32</data></node>
<edge source="1" target="2" id="0"><data key="l">900</data><data key="t">600</data></edge>
<edge source="1" target="2" id="1"><data key="l">1000</data><data key="t">120</data></edge>
<edge source="2" target="3" id="0"><data key="l">1500</data></edge>
<edge source="3" target="1" id="0"><data key="l">2000</data><data key="t">240</data></edge>
</graph></graphml>
"""


def helsinki_day(folder, trips):
    """Write sheets for central Helsinki, and return them as arguments of `read_instance`.

    A day with more trips begins with the trips of a day with fewer.
    """
    rng = random.Random(1)

    def place():
        return f"{rng.uniform(60.166, 60.177):.5f},{rng.uniform(24.937, 24.952):.5f}"

    (folder / "fleet.csv").write_text(f"id,start_lat,start_lon,seats\nvan,{place()},4\n")
    rows = [f"t{number},{place()},{place()}" for number in range(trips)]
    (folder / "trips.csv").write_text("\n".join([TRIPS.split()[0], *rows]))
    return {"path": folder / "trips.csv", "fleet": folder / "fleet.csv"}


def office_day(folder, trips, vehicles):
    """Write sheets with an office's titles, and return them as arguments of `read_instance`.

    Half of the trips go to an appointment at one of six clinics, and the others go home from one.
    """
    rng = random.Random(2)

    def place(name):
        return f"{name},{rng.gauss(52.36, 0.025):.4f},{rng.gauss(4.89, 0.045):.4f}"

    clinics = [place(f"Clinic {letter}") for letter in "ABCDEF"]
    rows = []
    for number in range(trips):
        home = place(f"{rng.randint(1, 99)} Larch Walk")
        clinic = rng.choice(clinics)
        time = f"{rng.randint(8, 15)}:{rng.choice(['00', '15', '30', '45'])}"
        journey = f",{time},{home},{clinic}" if number % 2 else f"{time},,{clinic},{home}"
        rows.append(f"T{number:03},2027-03-15,{journey},{'Y' if rng.random() < 0.15 else 'N'},3")
    header = "Trip ID,Date,Pickup Time,Appt,From,Lat,Lng,To,Lat,Lng,Wheelchair?,Stop time"
    (folder / "trips.csv").write_text("\n".join([header, *rows]))
    fleet = [
        f"Van {k},Driver {k},52.35,4.85,7:00-17:00,3,1,11:00-14:00,30"
        for k in range(1, vehicles + 1)
    ]
    header = "Vehicle,Driver,Lat,Lng,Shift,Seats,WC,Break,Break length"
    (folder / "fleet.csv").write_text("\n".join([header, *fleet]))
    return {"path": folder / "trips.csv", "fleet": folder / "fleet.csv"}
