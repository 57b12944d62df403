"""Days on a map. The tiny one has its travel times in every form, between the depot, P and D."""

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
# A one-way ring, with a slow street beside its first leg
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
    """Writes sheets with places in the centre of Helsinki. More trips only add rows."""
    rng = random.Random(1)

    def place():
        return f"{rng.uniform(60.166, 60.177):.5f},{rng.uniform(24.937, 24.952):.5f}"

    (folder / "fleet.csv").write_text(f"id,start_lat,start_lon,seats\nvan,{place()},4\n")
    rows = [f"t{number},{place()},{place()}" for number in range(trips)]
    (folder / "trips.csv").write_text("\n".join([TRIPS.split()[0], *rows]))
    return {"path": folder / "trips.csv", "fleet": folder / "fleet.csv"}


def office_day(folder, trips, vehicles):
    """Writes an office's sheets: people go to six clinics, or home from them."""
    rng = random.Random(2)

    def place(name):
        return f"{name},{rng.gauss(52.36, 0.025):.4f},{rng.gauss(4.89, 0.045):.4f}"

    clinics, rows = [place(f"Clinic {letter}") for letter in "ABCDEF"], []
    for number in range(trips):
        home, clinic = place(f"{rng.randint(1, 99)} Larch Walk"), rng.choice(clinics)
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
