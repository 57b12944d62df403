"""Writes copies of Euclidean instances, with the map rotated and the requests shuffled and renamed.

    python benchmarks/turned.py FOLDER FEWER_VEHICLES FILE...

A copy is JSON under its original's file name, so that `darpmip bench` finds its reference value.
"""

import cmath
import random
import sys
from pathlib import Path

import darpmip


def rotated_copy(instance: darpmip.Instance, fewer: int, rng: random.Random) -> darpmip.Instance:
    """Return an equivalent instance, except that it lacks the first `fewer` vehicles."""
    rotation = cmath.rect(1, rng.uniform(0, cmath.tau))
    content = instance.model_dump()
    vehicles = list(content.pop("vehicles"))[fewer:]
    requests = rng.sample(content.pop("requests"), len(instance.requests))
    places = [(vehicle, end) for vehicle in vehicles for end in ("start", "end")]
    places += [(request[stop], "at") for request in requests for stop in ("pickup", "dropoff")]
    for holder, key in places:
        point = complex(*holder[key]) * rotation
        holder[key] = point.real, point.imag
    for number, request in enumerate(requests):
        request["id"] = f"trip-{number}"
    return darpmip.Instance(vehicles=vehicles, requests=requests, **content)


def main(folder: Path, fewer: int, files: list[Path]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        copy = rotated_copy(darpmip.read_instance(file), fewer, random.Random(file.name))
        darpmip.write_instance(copy, folder / file.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), [*map(Path, sys.argv[3:])])
