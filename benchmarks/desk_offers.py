"""Measures how long the desk's API takes for an offer, while its search improves the plan.

python benchmarks/desk_offers.py REQUESTS

`darpmip desk` runs in a process of its own, a quarter of the way through a generated day. An offer
is timed from sending the request to having parsed the answer. Some of the callers book. At the
end, a few vehicles are reported late.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import urllib3
from live import new_requests, window_start

import darpmip

BOOKS_EVERY = 40  # callers
DELAYS = 5
PAUSE = 0.02  # seconds between two calls


class Client:
    def __init__(self, link: str) -> None:
        self.address, token = link.split("/#token=")
        self.pool = urllib3.PoolManager(headers={"Authorization": f"Bearer {token}"})

    def call(self, path: str, content: Any = None) -> tuple[Any, float]:
        """Return the answer, and the milliseconds that it took."""
        started = time.perf_counter()
        answer = self.pool.request("POST" if content else "GET", self.address + path, json=content)
        if answer.status != 200:
            raise RuntimeError(answer.data)
        return answer.json(), 1000 * (time.perf_counter() - started)

    def is_searching(self) -> bool:
        return self.call("/api/status")[0]["searching"]


def measure_offers(client: Client, calls: list[darpmip.Request]) -> None:
    offers, bookings = [], []
    offered = 0
    for number, request in enumerate(calls, 1):
        while not client.is_searching():
            time.sleep(PAUSE)
        time.sleep(PAUSE)
        quote, milliseconds = client.call("/api/offers", {"request": request.model_dump()})
        offers.append(milliseconds)
        offered += bool(quote["offers"])
        if quote["offers"] and number % BOOKS_EVERY == 0:
            bookings.append(client.call("/api/bookings", {"offer": quote["offers"][0]["id"]})[1])
    print(
        f"{offered} of {len(calls)} callers get an offer, "
        f"in {median(offers):.0f} ms at the median, "
        f"{quantiles(offers, n=20)[-1]:.0f} ms at the 95th percentile and {max(offers):.0f} ms at "
        f"most. {len(bookings)} bookings take {median(bookings):.0f} ms at the median."
    )


def measure_delays(client: Client) -> None:
    trips = client.call("/api/day")[0]["trips"]
    busy = sorted({trip["vehicle"] for trip in trips if trip["status"] == "aboard"})
    reports = [{"kind": "delay", "vehicle": vehicle, "minutes": 15} for vehicle in busy[:DELAYS]]
    times = [client.call("/api/reports", report)[1] for report in reports]
    print(
        f"{len(times)} delays take {median(times):.0f} ms at the median, {max(times):.0f} at most."
    )


def main(size: int) -> None:
    instance = darpmip.generate(requests=size, realistic=True)
    plan = darpmip.solve(instance, time_limit=4, workers=2).plan
    now = round(quantiles(map(window_start, instance.requests), n=4)[0])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.journal")
        darpmip.Journal.create(path, instance, plan)
        command = [sys.executable, "-m", "darpmip", "desk", path, "--now", str(now), "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as desk:
            try:
                link = next(found for line in desk.stdout if (found := re.search(r"http\S+", line)))
                client = Client(link[0])
                measure_offers(client, new_requests(size, realistic=True, now=now))
                measure_delays(client)
            finally:
                desk.terminate()


if __name__ == "__main__":
    main(int(sys.argv[1]))
