import pytest

from support.maps import Sketch


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """An invented map. A site's position east, in metres, tells the sites apart in the tests."""
    sketch = Sketch()
    ashby = "addr:city=Ashby|addr:postcode=45402"
    sketch.way([(0, -20), (9000, -20)], "highway=residential|name=Elm Street|name:sv=Almgatan")
    sketch.way([(0, -900), (900, -900)], "highway=residential|name=Helm Street")
    for east, number, street, tags in [
        (100, "4", "Elm Street", ashby),
        (200, "12", "Elm Street", ashby),
        (300, "12A", "Elm Street", ashby),
        (400, "20-24", "Elm Street", ashby),
        (500, "4", "Elm Court", ashby),
        (600, "7", "North Main Street", ashby),
        (1000, "7", "South Main Street", ashby),
        (1100, "4", "2nd Avenue", ashby),
        (1200, "9", "West 42nd Street", ashby),
        (1300, "3", "Saint Mary's Road", ashby),
        (1400, "5", "Mühlenstraße", ""),
        (1500, "8", "Töölöntie", ""),
        (1600, "2 bis", "Rue de l'Église", ""),
        (1700, "1", "Hospital Drive", f"{ashby}|amenity=hospital|name=Ashby Medical Center"),
        (1800, "30;32", "Elm Street", ashby),
        (1900, "6", "Mill Lane", ashby),
        (8000, "6", "Mill Lane", "addr:city=Brindle|addr:postcode=45999"),
        (2000, "50", "Market Square", "shop=bakery|name=Crumbs"),
        (2010, "50", "Market Square", ""),
        (2100, "50", "Market Square", "amenity=dentist|name=Bright Smiles"),
        (2800, "39", "Mill Lane", "amenity=cafe|name=Quay Road"),
        (2600, "150", "Route 66", ""),
    ]:
        sketch.house(east, 0, number, street, tags)
    sketch.node(2200, 0, "healthcare=dialysis|name=Dialysis North")
    sketch.node(2300, 0, "amenity=pharmacy|name=Corner Pharmacy")
    sketch.node(8300, 0, "amenity=pharmacy|name=Corner Pharmacy")
    sketch.node(0, 500, "place=town|name=Ashby")
    sketch.node(8000, 500, "place=town|name=Brindle")
    sketch.node(3300, 0, "railway=station|name=Ashby")

    def outline(east):
        first = sketch.node(east - 10, -10)
        return [first, (east + 10, -10), (east + 10, 10), (east - 10, 10), first]

    sketch.way(outline(2400), "building=yes|addr:housenumber=1|addr:street=Quay Road")
    sketch.relation(
        [("way", sketch.way(outline(2500), ""), "outer")],
        "type=multipolygon|building=yes|addr:housenumber=2|addr:street=Quay Road",
    )
    house = sketch.node(2700, 0, "addr:housenumber=3")
    sketch.relation([("node", house, "house")], "type=associatedStreet|name=Quay Road")
    ends = [sketch.house(east, 0, n, "Long Road") for east, n in ((3000, "10"), (3200, "18"))]
    sketch.way(ends, "addr:interpolation=even")
    return sketch.save(tmp_path_factory.mktemp("town") / "town.osm")
