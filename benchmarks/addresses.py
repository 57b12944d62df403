"""Looks up an extract's own addresses, after this script has retyped them as people might.

python benchmarks/addresses.py EXTRACT.osm.pbf [SEED...]

For each seed, 200 distinct addresses are drawn. The right point is that of the drawn node, or the
middle of the drawn building. The ways of retyping are those of a Finnish office. Then 200 houses
that the map lacks are looked up, which must not be found without a warning.
"""

import random
import re
import sys
import tempfile
import unicodedata
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium

from darpmip.network.matrices import great_circles
from darpmip.office.addresses.lookup import find_addresses
from darpmip.office.addresses.sources import AddressSources

COUNT = 200
MAX_METRES = 50


class House(NamedTuple):
    street: str
    number: str
    postcode: str
    point: tuple[float, float]


def read_houses(extract: Path) -> list[list[House]]:
    """Return the objects with each address. A floor or a building's name is no part of one."""
    by_address = defaultdict(list)
    for found in osmium.FileProcessor(extract).with_locations():
        tags = found.tags
        if found.is_relation() or not ("addr:street" in tags and "addr:housenumber" in tags):
            continue
        nodes = [found] if found.is_node() else found.nodes
        points = {(node.lon, node.lat) for node in nodes if node.location.valid()}
        street = tags["addr:street"].split(", ")[-1]
        number = tags["addr:housenumber"].split(",")[0]
        if points:
            middle = tuple(np.mean(sorted(points), axis=0))
            house = House(street, number, tags.get("addr:postcode", ""), middle)
            by_address[street.lower(), number.lower().replace(" ", "")].append(house)
    return [by_address[address] for address in sorted(by_address)]


def mapped_numbers(extract: Path) -> dict[str, set[int]]:
    """Return the house numbers of any object, by the name of the street in lower case."""
    numbers = defaultdict(set)
    for found in osmium.FileProcessor(extract).with_filter(osmium.filter.KeyFilter("addr:street")):
        street = found.tags["addr:street"].split(", ")[-1].lower()
        numbers[street].update(map(int, re.findall(r"\d+", found.tags.get("addr:housenumber", ""))))
    return numbers


def mistyped(street: str, rng: random.Random) -> str:
    """Return the name with a letter left out, doubled or swapped with the next."""
    at = rng.randrange(1, len(street) - 1)
    head, letter, following, tail = street[:at], street[at], street[at + 1], street[at + 2 :]
    return head + rng.choice([following, letter * 2 + following, following + letter]) + tail


def retyped(house: House, rng: random.Random) -> str:
    """Return the address with each of the usual changes, at the chance that its line gives."""
    street, number = house.street, house.number
    if rng.random() < 0.1:
        street = mistyped(street, rng)
    if rng.random() < 0.3:
        street = re.sub("(k)atu$|(t)ie$", r"\1\2" + rng.choice([".", ".", ""]), street)
        street = street.replace("Pohjoinen ", "Pohj. ").replace("esplanadi", "espl.")
    if rng.random() < 0.5:
        number = re.sub(r"(\d) ?([A-Za-z])$", rng.choice([r"\1\2", r"\1 \2"]), number)
    flat = ""
    if rng.random() < 0.4:
        stair = "" if number[-1].isalpha() else f" {rng.choice('ABC')}"
        door = rng.randint(1, 60)
        flat = rng.choice([f"{stair} {door}", f" as. {door}", f", apt {door}", ", 3. krs"])
    if rng.random() < 0.2:
        text = f"{number} {street}" + (f", flat {rng.randint(1, 60)}" if flat else "")
    else:
        text = f"{street}{rng.choices([' ', '  ', ''], [8, 1, 1])[0]}{number}{flat}"
    towns = ["", "", ", Helsinki", " Helsinki", f", {house.postcode} Helsinki", ", Hki"]
    text += rng.choice([*towns, f", {house.postcode} Helsinki, Finland"])
    if rng.random() < 0.4:
        text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    elif rng.random() < 0.2:
        text = text.replace("ä", "ae").replace("ö", "oe")
    return rng.choice([str, str, str.lower, str.upper])(text)


def look_up(texts: list[str], extract: Path) -> list:
    """Return the finding for each text, starting from an empty address book."""
    with tempfile.TemporaryDirectory() as folder:
        findings = find_addresses(texts, AddressSources(Path(folder, "book.csv"), roads=extract))
    return [findings[text] for text in texts]


def measure(addresses: list[list[House]], extract: Path, seed: int) -> None:
    rng = random.Random(seed)
    houses = [rng.choice(objects) for objects in rng.sample(addresses, COUNT)]
    texts = [retyped(house, rng) for house in houses]
    outcomes: Counter[str] = Counter()
    for house, text, finding in zip(houses, texts, look_up(texts, extract), strict=True):
        outcome = "listed as ambiguous or not found"
        if finding.point:
            metres = 1000 * great_circles(np.array([house.point]), np.array([finding.point]))[0]
            where = f"within {MAX_METRES} m" if metres <= MAX_METRES else "elsewhere"
            outcome = f"{where}, {'with a' if finding.doubt else 'without'} warning"
        outcomes[outcome] += 1
        if not outcome.startswith("within"):
            print(f"  {outcome}: {text!r} {finding.describe()}")
    print(f"Seed {seed}: {dict(outcomes.most_common())}")

    mapped = mapped_numbers(extract)
    unmapped = [
        house._replace(
            number=str(rng.choice(sorted({*range(1, 60)} - mapped[house.street.lower()])))
        )
        for house in houses
    ]
    texts = [retyped(house, rng) for house in unmapped]
    findings = look_up(texts, extract)
    rough = sum(bool(finding.point and finding.doubt) for finding in findings)
    silent = [text for text, finding in zip(texts, findings, strict=True) if finding.is_exact]
    print(f"  Of {COUNT} houses not on the map: {rough} placed with a warning, without: {silent}")


if __name__ == "__main__":
    extract = Path(sys.argv[1])
    addresses = read_houses(extract)
    print(f"{len(addresses)} distinct addresses")
    for seed in map(int, sys.argv[2:] or [0]):
        measure(addresses, extract, seed)
