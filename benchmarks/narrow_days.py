"""Writes a day built like Cordeau's a files, but with a mixed fleet.

    python benchmarks/narrow_days.py REQUESTS SEED FILE.json

As in those files, places lie in a square of 20, stops take 3 minutes, rides at most 30, and one
stop of each request has a window of 15 in a day of 720. There is a vehicle for every ten requests:
cars, vans and minibuses in turn, the last from a depot of their own.
"""

import random
import sys

from darpmip import Instance, Request, Stop, Vehicle, write_instance

VEHICLE_TYPES = [(2, (0, 0)), (3, (0, 0)), (6, (5, -4))]  # seats and depot


def narrow_day(requests: int, seed: int) -> Instance:
    rng = random.Random(seed)

    def stop(window: tuple[int, int] | None) -> Stop:
        place = round(rng.uniform(-10, 10), 3), round(rng.uniform(-10, 10), 3)
        return Stop(at=place, window=window, service=3)

    def request(number: int) -> Request:
        earliest = rng.randint(0, 645)
        if number % 2:  # an outbound request has its window at the drop-off
            pickup = stop(None)
            dropoff = stop((earliest + 45, earliest + 60))
        else:
            pickup = stop((earliest, earliest + 15))
            dropoff = stop(None)
        return Request(id=str(number), pickup=pickup, dropoff=dropoff, max_ride=30)

    fleet = [VEHICLE_TYPES[k % len(VEHICLE_TYPES)] for k in range(requests // 10)]
    return Instance(
        vehicles=[
            Vehicle(id=str(k), start=depot, capacity=seats, shift=(0, 720))
            for k, (seats, depot) in enumerate(fleet, 1)
        ],
        requests=[request(number) for number in range(1, requests + 1)],
    )


if __name__ == "__main__":
    write_instance(narrow_day(int(sys.argv[1]), int(sys.argv[2])), sys.argv[3])
