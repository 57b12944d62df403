"""One tiny day, with its travel times in every form. The places are the depot, P and D."""

import json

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
