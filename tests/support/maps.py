"""Provide sheets of trips and vehicles with geographic coordinates, for tests.

TRIPS and FLEET are a tiny day with three places: the depot, a pickup and a drop-off. MINUTES has
the travel times between them in that order. MATRIX, OSRM and ROADS give travel times for the same
places as a labelled CSV matrix, a reply of OSRM and a GraphML network.
"""

import json
import random
import re
from xml.sax.saxutils import quoteattr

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


class Sketch:
    """A Sketch is an invented map in the XML of OpenStreetMap. Positions are in metres."""

    def __init__(self):
        self.nodes, self.ways, self.relations = [], [], []

    @staticmethod
    def point(east, north):
        """Return the longitude and the latitude of a position. The map lies on the equator."""
        return round(10 + east / 111_195, 7), round(north / 111_195, 7)

    def node(self, east, north, tags=""):
        """Add a node and return its id. Tags are written as "barrier=gate|access=yes"."""
        longitude, latitude = self.point(east, north)
        position = f' lat="{latitude:.7f}" lon="{longitude:.7f}"'
        return self._add(self.nodes, "node", position, "", tags)

    def way(self, nodes, tags="highway=residential"):
        """Add a way through nodes, which are ids or positions, and return its id."""
        ids = [node if isinstance(node, int) else self.node(*node) for node in nodes]
        return self._add(self.ways, "way", "", "".join(f'<nd ref="{n}"/>' for n in ids), tags)

    def relation(self, members, tags):
        """Add a relation, each of whose members is a type, an id and a role."""
        body = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*each) for each in members)
        self._add(self.relations, "relation", "", body, tags)

    def house(self, east, north, number, street, tags=""):
        return self.node(east, north, f"addr:housenumber={number}|addr:street={street}|{tags}")

    def save(self, path, ways_first=False, negative_ids=False):
        first, second = (self.ways, self.nodes[::-1]) if ways_first else (self.nodes, self.ways)
        text = "\n".join(['<osm version="0.6">', *first, *second, *self.relations, "</osm>"])
        if negative_ids:
            text = text.replace(' id="', ' id="-').replace(' ref="', ' ref="-')
        path.write_text(text, encoding="utf-8")
        return path

    @staticmethod
    def _add(objects, kind, attributes, body, tags):
        for key, _, value in (tag.partition("=") for tag in re.split(r"\|(?=[\w:]+=|$)", tags)):
            body += f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" if key else ""
        objects.append(f'<{kind} id="{len(objects) + 1}" version="1"{attributes}>{body}</{kind}>')
        return len(objects)
