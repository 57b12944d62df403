"""A small day with a journal, and a desk on loopback that serves it."""

import contextlib
import threading

import urllib3

import darpmip
from darpmip import Journal
from darpmip.office.desk import server
from darpmip.office.desk.improver import Improver

TOKEN = "a-token-for-the-tests"
# Van 1 works in the west and Van 2 in the east. A-back waits for its rider's call.
TRIPS = """\
Trip,Name,Phone,From,Lat,Lng,To,Lat,Lng,Pickup Time,Mobility,Will Call,Booking,Stop Time
A-out,Rider A,555 0101,1 West Road,52.00,4.00,West Clinic,52.03,4.00,9:00,Wheelchair,,a,4
A-back,Rider A,555 0101,West Clinic,52.03,4.00,1 West Road,52.00,4.00,,Wheelchair,yes,a,4
B,Rider B,555 0102,2 West Road,52.04,4.00,West Market,52.08,4.00,9:30,,,,2
C,Rider C,555 0103,3 West Road,52.08,4.01,West Clinic,52.03,4.00,11:00,,,,2
D,Rider D,555 0104,4 East Road,52.00,4.20,East Clinic,52.03,4.20,9:10,,,,2
E,Rider E,555 0105,5 East Road,52.04,4.20,East Market,52.08,4.20,11:00,,,,2
"""
FLEET = """\
Vehicle,Driver,Depot Lat,Depot Lng,Shift,Seats,Wheelchairs
Van 1,Driver 1,52.00,4.01,7:00-18:00,3,1
Van 2,Driver 2,52.00,4.19,7:00-18:00,3,1
"""


def write_sheets(folder):
    """Write the small day's sheets, and return them as arguments of `read_instance`."""
    (folder / "trips.csv").write_text(TRIPS)
    (folder / "fleet.csv").write_text(FLEET)
    return {"path": folder / "trips.csv", "fleet": folder / "fleet.csv", "speed": 30}


def journal_of(folder, instance=None, now=480.0, **settings):
    """Plan an instance, by default the small day, and return its journal with a stopped clock."""
    instance = instance or darpmip.read_instance(**write_sheets(folder))
    plan = darpmip.solve(instance, iterations=300, workers=1, method="heuristic").plan
    journal = Journal.create(folder / "day.journal", instance, plan, **settings)
    journal.clock = lambda: now
    return journal


def stops_of(plan):
    """Return the vehicle and the time of each stop, by its trip and its kind."""
    return {
        (stop.request, stop.kind): (route.vehicle, stop.time)
        for route in plan.routes
        for stop in route.stops
        if stop.request
    }


class Client:
    """A Client calls a desk as a booking system would."""

    def __init__(self, port, improver):
        self.address = f"http://127.0.0.1:{port}"
        self.improver = improver
        self.pool = urllib3.HTTPConnectionPool("127.0.0.1", port, retries=False, maxsize=4)

    def send(self, path, content=None, headers=None, **options):
        headers = {"Authorization": f"Bearer {TOKEN}"} | (headers or {})
        method = "GET" if content is None and "body" not in options else "POST"
        headers = {name: value for name, value in headers.items() if value is not None}
        return self.pool.request(method, path, json=content, headers=headers, **options)

    def call(self, path, content=None, status=200, **options):
        answer = self.send(path, content, **options)
        assert answer.status == status, answer.data
        return answer.json()


@contextlib.contextmanager
def serving(journal, finder=None):
    """Run a desk in a thread, and yield a client of it. Its improver is not started."""
    improver = Improver(journal)
    web_server = server.build_server(
        server.build_app(journal, improver, token=TOKEN, finder=finder)
    )
    with server.listen("127.0.0.1", 0) as listener:
        client = Client(listener.getsockname()[1], improver)
        thread = threading.Thread(target=web_server.run, args=([listener],))
        thread.start()
        try:
            yield client
        finally:
            client.pool.close()
            web_server.should_exit = web_server.force_exit = True
            thread.join()
