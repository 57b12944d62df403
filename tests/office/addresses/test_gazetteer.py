"""Test how the text of an address is matched to the sites of a map."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from darpmip.office.addresses.map_sites import read_gazetteer
from support.maps import Sketch


def at(east):
    return pytest.approx(Sketch.point(east, 0), abs=2e-6)


@pytest.mark.parametrize(
    ("address", "east"),
    [
        ("4 Elm Street", 100),
        ("4 ELM ST.", 100),
        ("elm st 4", 100),
        ("4, Elm St", 100),
        ("No. 4 Elm St", 100),
        ("#4 Elm St", 100),
        ("4 Elm St, Ashby OH 45402-1234, USA", 100),
        ("4 Elm St Ashby OH", 100),
        ("4\u00a0Elm St\nAshby", 100),
        ("Flat 12, 4 Elm St", 100),
        ("4 Elm St Apt. 12", 100),
        ("4 Elm St #12", 100),
        ("4 Elm St, 2nd floor", 100),
        ("4B Elm St", 100),
        ("Rose Cottage, 4 Elm St", 100),
        ("4 Elm St, side door, Ashby", 100),
        ("Almgatan 4", 100),
        ("12 Elm St", 200),
        ("12a Elm St", 300),
        ("Elm St 12 A 4", 300),
        ("20 - 24 Elm St", 400),
        ("4 Elm Ct", 500),
        ("7 N Main St", 600),
        ("7 S. Main St", 1000),
        ("4 Second Ave", 1100),
        ("9 W 42 St", 1200),
        ("3 St. Marys Rd", 1300),
        ("Muehlenstr. 5", 1400),
        ("Muhlen Strasse 5", 1400),
        ("Mu\u0308hlenstraße5", 1400),
        ("Toolont. 8 B 12", 1500),
        ("2 bis r. de l\u2019Eglise", 1600),
        ("Ashby Medical Centre", 1700),
        ("Ashby Med Ctr, 1 Hospital Dr", 1700),
        ("32 Elm St", 1800),
        ("6 Mill Ln, Ashby", 1900),
        ("6 Mill Ln, 45999", 8000),
        ("Bright Smiles, 50 Market Sq", 2100),
        ("dialysis north", 2200),
        ("Corner Pharmacy, Brindle", 8300),
        ("1 Quay Rd", 2400),
        ("2 Quay Rd", 2500),
        ("3 Quay Rd, Ashby", 2700),
        ("150 Rte 66", 2600),
    ],
)
def test_the_way_of_writing_does_not_matter(town, address, east):
    finding = read_gazetteer(town).find(address)
    assert (finding.point, finding.doubt) == (at(east), "")


@pytest.mark.parametrize(
    ("address", "east", "doubt"),
    [
        ("1 Hosptial Drive", 1700, "the spelling differs"),
        ("4 Elm Stret", 100, "the spelling differs"),
        ("Dialisis North", 2200, "the spelling differs"),
        ("1 Hospital", 1700, "a part of the name is left out"),
        ("Mühlens. 5", 1400, "a part of the name is left out"),
        ("22 Elm St", 400, "the number differs"),
        ("12/4 Elm St", 200, "the number differs"),
        ("4 Elm St 12", 100, "either number could be the house"),
        ("Old Elm St 4", 100, "'old' is not confirmed"),
        ("4 N Elm St", 100, "'n' is not confirmed"),
        ("4 Elm St W, Ashby", 100, "'w' is not confirmed"),
        ("4 Elm St, Farville", 100, "'farville' is not confirmed"),
        ("4 Elm St, 99999", 100, "'99999' is not confirmed"),
        ("1 Quay Rd, Brindle", 2400, "'brindle' is not confirmed"),
        ("Dialysis North, 99 Far Road", 2200, "'99 far road' is not confirmed"),
        ("50 Market Square", 2010, "also known at a point 90 m away"),
        ("16 Long Road", 3150, "between numbers 10 and 18"),
        ("Ashby", 3300, "the name of a street or a town"),
        ("Quay Road", 2800, "the name of a street or a town"),
    ],
)
def test_whatever_is_assumed_is_said(town, address, east, doubt):
    finding = read_gazetteer(town).find(address)
    assert finding.point == at(east)
    assert doubt in finding.doubt


@pytest.mark.parametrize(
    ("address", "cause", "candidates"),
    [
        ("6 Mill Lane", "fits 2 places", ["6 Mill Lane, Ashby", "6 Mill Lane, Brindle"]),
        ("7 Main St", "fits 2 places", ["7 North Main Street", "7 South Main Street"]),
        ("4 Elm", "fits 2 places", ["4 Elm Court", "4 Elm Street"]),
        ("Corner Pharmacy", "fits 2 places", ["Corner Pharmacy"]),
        ("6 Elm St", "not that number", ["4 Elm Street", "12 Elm Street"]),
        ("21 Elm St", "not that number", ["20-24 Elm Street"]),
        ("Quay Road 39", "not that number", ["3 Quay Road"]),
        ("4 Helm Street", "not that number", []),
        ("4 Elm St, Brindle", "not found in that town", ["4 Elm Street, Ashby"]),
        ("4 Elm Rd", "is not found", ["4 Elm"]),
        ("4 Old Elm St", "is not found", ["4 Elm Street"]),
        ("Elm Street", "is not found", ["4 Elm Street"]),
        ("9 W 43rd St", "is not found", []),
        ("Dialysis South", "is not found", ["Dialysis North"]),
        ("Crumbs and Cakes", "is not found", []),
    ],
)
def test_a_doubtful_address_is_not_guessed(town, address, cause, candidates):
    finding = read_gazetteer(town).find(address)
    assert finding.point is None
    assert [text for text in (cause, *candidates) if text not in finding.describe()] == []


@settings(max_examples=60)
@given(
    st.lists(
        st.sampled_from(
            [*["4", "b", "N", "elm", "St.", ",", "-", "/", "#", "apt", "2nd", "Ashby"], " "]
        )
        | st.text()
    )
)
def test_any_text_gets_a_point_or_a_cause(town, pieces):
    finding = read_gazetteer(town).find(" ".join(pieces))
    assert finding.point or finding.doubt
