"""Read the addresses and the named places, together called *sites*, of a map.

The map is an extract of OpenStreetMap. There, a node is a point, a way is a line through nodes, and
a relation is a group of either. A relation marks its nodes with "n" and its ways with "w".
"""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from darpmip.network.matrices import great_circles
from darpmip.office.addresses.abbreviations import STREET_TYPES
from darpmip.office.addresses.gazetteer import Gazetteer
from darpmip.office.addresses.sites import Site
from darpmip.office.roads.extract import Extract, Relation, Tags, Way, extract_format, file_version
from darpmip.office.roads.places import Point, nearest

# An object with a name and one of these keys is a place that a rider may go to.
PLACE_KEYS = (
    *("amenity", "healthcare", "shop", "office", "craft", "tourism", "leisure", "historic"),
    *("building", "landuse", "aeroway", "addr:housenumber"),
)
NAME_KEY = re.compile(r"((alt|short|official|loc)_)?name(:[a-z]{2})?|addr:housename")
AREA_KEYS = tuple(
    f"addr:{area}"
    for area in ("suburb", "district", "hamlet", "place", "county", "state", "province", "country")
)
# Each site is said to lie in the nearest settlement of each of these two sizes.
SETTLEMENTS = (("city", "town"), ("village", "hamlet", "suburb", "quarter", "neighbourhood"))
INTERPOLATION_STEPS = {"odd": 2, "even": 2, "all": 1}
MAX_INTERPOLATED = 500  # houses between two that are mapped


def read_gazetteer(path: Path) -> Gazetteer | None:
    """Return the index of a map's sites, or None if the file is not from OpenStreetMap."""
    file_format = extract_format(path)
    return _read_cached(path, file_format, file_version(path)) if file_format else None


@functools.lru_cache(maxsize=1)
def _read_cached(path: Path, file_format: str, _version: object) -> Gazetteer:
    """Read the sites and keep them for the next look-up, unless `_version` has changed by then."""
    extract = Extract(path, file_format)
    relations = list(extract.relations("multipolygon", "associatedStreet"))
    street_of = _associated_streets(relations)
    sites: list[Site | None] = []
    houses: dict[int, Site | None] = {}  # by the id of their node
    settlements = []
    for node in extract.nodes("addr:housenumber", "addr:housename", "name"):
        sites.append(_site(street_of.get(("n", node.id), {}) | node.tags, [node.point]))
        houses[node.id] = sites[-1]
        if "place" in node.tags and "name" in node.tags:
            settlements.append((node.tags, node.point))

    streets: dict[str, set[str]] = defaultdict(set)
    for way in extract.ways("addr:housenumber", "addr:housename", "addr:interpolation", "name"):
        if "addr:interpolation" in way.tags and "addr:housenumber" not in way.tags:
            sites += _interpolated_houses(way, houses)
        elif "highway" in way.tags and "name" in way.tags:
            streets[way.tags["name"]].update(_names(way.tags))
        else:
            sites.append(_site(street_of.get(("w", way.id), {}) | way.tags, way.points))
    sites += _multipolygon_sites(extract, relations)
    located = _with_settlements([site for site in sites if site], settlements)
    return Gazetteer(located, streets, is_complete=True)


def _site(tags: Tags, outline: Iterable[Point | None]) -> Site | None:
    """Return the site at the middle of an object, or None if it has no address and is no place."""
    points = {point for point in outline if point}
    if not points or not _is_site(tags):
        return None
    longitudes, latitudes = zip(*sorted(points), strict=True)
    street = tags.get("addr:street") or tags.get("addr:place", "")
    number = tags.get("addr:housenumber", "")
    names = _names(tags)
    town = tags.get("addr:city", "")
    return Site(
        point=(round(sum(longitudes) / len(points), 6), round(sum(latitudes) / len(points), 6)),
        label=_label(tags.get("name") or "".join(names[:1]), street, number, town),
        street=street,
        number=number,
        names=names,
        town=town,
        postcode=tags.get("addr:postcode", ""),
        areas=tuple(tags[key] for key in AREA_KEYS if key in tags),
    )


def _is_site(tags: Tags) -> bool:
    if "addr:housenumber" in tags or "addr:housename" in tags:
        return True
    is_station = "station" in (tags.get("railway"), tags.get("public_transport"))
    return "name" in tags and (is_station or any(key in tags for key in PLACE_KEYS))


def _names(tags: Tags) -> tuple[str, ...]:
    names = (name for key in tags if NAME_KEY.fullmatch(key) for name in tags[key].split(";"))
    return tuple(dict.fromkeys(names))


def _label(name: str, street: str, number: str, town: str) -> str:
    """Return the site's address. The number is first if the street has a word such as "Road"."""
    is_number_first = any(word in STREET_TYPES for word in street.lower().split())
    house = f"{number} {street}" if is_number_first else f"{street} {number}"
    return ", ".join(filter(None, (name, house.strip(), town)))


def _associated_streets(relations: list[Relation]) -> dict[tuple[str, int], Tags]:
    """Return the tag `addr:street` of each house that only a relation ties to its street."""
    return {
        (member.kind, member.id): {"addr:street": relation.tags["name"]}
        for relation in relations
        if relation.tags["type"] == "associatedStreet" and "name" in relation.tags
        for member in relation.members
        if member.role == "house"
    }


def _multipolygon_sites(extract: Extract, relations: list[Relation]) -> Iterator[Site | None]:
    """Yield the sites whose outline is several ways, as that of a house with a courtyard is."""
    areas = [each for each in relations if each.tags["type"] == "multipolygon"]
    outlines = [(area.tags, area.ids("w", "outer", "")) for area in areas if _is_site(area.tags)]
    ways = extract.ways_by_id([way for _, outline in outlines for way in outline])
    for tags, outline in outlines:
        yield _site(tags, (point for way in outline if way in ways for point in ways[way].points))


def _interpolated_houses(way: Way, houses: dict[int, Site | None]) -> Iterator[Site]:
    """Yield the houses that a way with `addr:interpolation` spaces evenly between mapped ones."""
    step = INTERPOLATION_STEPS.get(way.tags["addr:interpolation"])
    for nodes, points in way.parts() if step else ():
        line = np.array(points)
        km = np.r_[0, great_circles(line[:-1], line[1:]).cumsum()]
        mapped = [
            (int(house.number), km[index], house)
            for index, node in enumerate(nodes)
            if (house := houses.get(node)) and re.fullmatch(r"[0-9]{1,6}", house.number)
        ]
        for ends in itertools.pairwise(mapped):
            (low, low_km, house), (high, high_km, _) = sorted(ends)
            street = house.street or way.tags.get("addr:street", "")
            for number in range(low, high, step or 1)[1:MAX_INTERPOLATED]:
                at = np.interp(number, (low, high), (low_km, high_km))
                longitude, latitude = (round(float(np.interp(at, km, axis)), 6) for axis in line.T)
                yield house._replace(
                    point=(longitude, latitude),
                    label=_label("", street, str(number), house.town),
                    street=street,
                    number=str(number),
                    names=(),
                    doubt=f"the map puts it only somewhere between numbers {low} and {high}",
                )


def _with_settlements(sites: list[Site], settlements: list[tuple[Tags, Point]]) -> list[Site]:
    """Add the nearest town and village to each site's areas, since many sites name neither.

    A site that names another town than the nearest gets only the village or district.
    """
    for kinds in SETTLEMENTS:
        chosen = [(_names(tags), point) for tags, point in settlements if tags["place"] in kinds]
        if not (chosen and sites):
            continue
        indices, _ = nearest((site.point for site in sites), np.array([at for _, at in chosen]))
        for position, (site, index) in enumerate(zip(sites, indices, strict=True)):
            names, _ = chosen[index]
            if "town" not in kinds or not site.town or site.town in names:
                sites[position] = site._replace(areas=site.areas + names)
    return sites
