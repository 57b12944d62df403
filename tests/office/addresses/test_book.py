"""Test the address book: how it is read, what is added to it, and that corrections last."""

import codecs
import shutil
from pathlib import Path

import openpyxl
import pytest

from darpmip import InputError
from darpmip.office.addresses.book_file import read_entries
from darpmip.office.addresses.lookup import find_address, find_addresses
from darpmip.office.addresses.sources import AddressSources
from support.maps import Sketch

VERSION_1 = Path(__file__).with_name("address-book-1.csv")
WRITTEN = ["4 Elm St, Ashby", "Töölöntie 8", "1 Hosptial Drive", "Dialysis North"]
ELM = (10.000899, 0.0)


@pytest.fixture
def book(tmp_path):
    return tmp_path / "book.csv"


def test_a_new_book_has_the_documented_format_and_needs_no_map_tomorrow(book, town):
    today = find_addresses([*WRITTEN, "6 Mill Lane"], AddressSources(book, town))
    assert book.read_bytes() == VERSION_1.read_bytes()
    for address, finding in find_addresses(WRITTEN, AddressSources(book)).items():
        assert finding == today[address]._replace(source="book")
    assert book.read_bytes() == VERSION_1.read_bytes()


def test_a_correction_is_kept_and_holds_for_other_spellings(book, town):
    sources = AddressSources(book, town)
    find_addresses(WRITTEN, sources)
    corrected = book.read_bytes().replace(b"0.0,10.000899", b"0.5,10.5")
    book.write_bytes(corrected)
    for spelling in ("4 Elm St, Ashby", "Elm Street 4, apt 9", "Almgatan 4", "4 Elm Stret"):
        assert find_address(spelling, sources).point == (10.5, 0.5)
    assert book.read_bytes().startswith(corrected)


def test_a_correction_does_not_move_another_house_with_the_same_label(book, tmp_path):
    sketch = Sketch()
    for east, village in ((0, "Ashby"), (5000, "Brindle")):
        sketch.house(east, 0, "4", "Elm Street")
        sketch.node(east, 99, f"place=village|name={village}")
    sources = AddressSources(book, sketch.save(tmp_path / "map.osm"))
    assert find_address("4 Elm St, Ashby", sources).point == (10, 0)
    finding = find_address("4 Elm St, Brindle", sources)
    assert (finding.point, finding.doubt) == (pytest.approx(Sketch.point(5000, 0)), "")
    assert find_address("4 Elm St", sources).is_ambiguous


def test_a_rough_match_stays_rough_until_the_office_has_checked_it(book):
    shutil.copy(VERSION_1, book)
    assert find_address("1 Hosptial Drive", AddressSources(book)).doubt == "the spelling differs"
    book.write_bytes(book.read_bytes().replace(b"the spelling differs", b""))
    assert find_address("1 Hosptial Drive", AddressSources(book)).is_exact


def test_names_aliases_and_rows_that_disagree(book, town):
    book.write_text(
        "Name,Address,Lat,Lon,Source\n"
        "Dialysis North,,1.5,2.5\n"
        "Granny,4 Elm Street,,\n"
        'Day Centre,"9 Oak Rd, Ashby",3.5,4.5\n'
        ",12 Elm St,5.5,6.5,map\n,12 elm street,7.5,8.5\n"
        ",6 Mill Lane Ashby,9.5,9.5\nTwice,,1.5,1.5\ntwice,,2.5,2.5\n"
    )
    sources = AddressSources(book, town)
    expected = {
        "DIALYSIS NORTH": (2.5, 1.5),
        "granny": ELM,
        "Day Center": (4.5, 3.5),
        "Oak Road 9": (4.5, 3.5),
        "12 Elm St": (8.5, 7.5),
    }
    findings = find_addresses(expected, sources)
    assert {address: each.is_exact and each.point for address, each in findings.items()} == expected
    assert "row 8 of the address book" in find_address("Twice", sources).describe()
    assert find_address("6 Mill Lane", sources).doubt == "the map has several such places"
    assert find_address("9B Oak Rd", sources).doubt == "the number differs"
    assert find_address("12A Elm St", sources).source == "map"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("address,lat,lon\nCafé,1.5,2.5", "utf-8"),
        (
            "Our places\r\n\r\nLongitude;Latitude;Address;Phone\r\n2,5;1,5;Café;12\r\n;;;\r\n",
            "cp1252",
        ),
        ("\ufeffname\tlat\tlng\t\r\nCafé\t1.5\t2.5\t\r\n", "utf-16-be"),
        ('\ufeffsep=|\r"Place"|"GPS"\rCafé|1.5, 2.5\r\x1a', "utf-8"),
    ],
)
def test_rows_are_added_in_the_form_in_which_the_book_was_saved(book, town, text, encoding):
    book.write_bytes(text.encode(encoding))
    new = ["Töölöntie 8", "=Łukasz, 4 Elm St"]
    today = find_addresses(new, AddressSources(book, town))
    tomorrow = find_addresses(["cafe", *new], AddressSources(book))
    assert [each.point for each in tomorrow.values()] == [(2.5, 1.5), today[new[0]].point, ELM]
    assert all(finding.is_exact for finding in tomorrow.values())
    saved = book.read_bytes().decode(encoding)
    assert next(line for line in text.splitlines() if "Café" in line) in saved.splitlines()
    assert "Töölöntie" in saved
    assert "'=" in saved
    assert saved.count("\r\n") == saved.count("\n") or "\r" not in text


def test_a_workbook_is_read_but_never_written(tmp_path, town):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Name", "Lat", "Lon", "Seats"])
    sheet = workbook.create_sheet("Our addresses")
    for row in (["Address", "Lat", "Lon"], ["Home", 1.5, 2.5]):
        sheet.append(row)
    workbook.save(book := tmp_path / "places.xlsx")
    before = book.read_bytes()
    find_address("4 Elm St", AddressSources(book, town))
    findings = find_addresses(["home", "4 Elm St"], AddressSources(book))
    assert [finding.point for finding in findings.values()] == [(2.5, 1.5), ELM]
    assert book.read_bytes() == before
    assert (tmp_path / "places.found.csv").read_bytes().startswith(codecs.BOM_UTF8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,seats\nvan,4\n", "is no address book"),
        ("darpmip-addresses/2\naddress,lat,lon\n", "row 1: expected darpmip-addresses/1"),
        (
            "address,lat,lon\nA,95,2\nB,1,\n",
            "row 2, column lat: '95'.*\n.*row 3, column lon: is em",
        ),
        ("address,lat,lon\n4 Elm St, Ashby,1,2\n", "row 2: has 4 cells"),
        ("address,lat,lon\nA,0,0\n", "row 2: 0, 0 is no address"),
        ("address,lat,lon\n,1,2\n", "row 2: has coordinates, but no address"),
        ("address,lat,lon,Lng\n", "several columns could be lon"),
    ],
)
def test_a_faulty_book_is_refused_and_left_alone(book, town, text, message):
    book.write_text(text)
    with pytest.raises(InputError, match=message):
        find_address("4 Elm St", AddressSources(book, town))
    assert book.read_text() == text


def test_a_book_that_cannot_be_written_costs_only_a_warning(tmp_path, town, caplog):
    book = tmp_path / "missing" / "book.csv"
    assert find_address("4 Elm St", AddressSources(book, town)).point == ELM
    assert "book.csv: cannot be written" in caplog.text
    assert read_entries(book, encoding=None) == []
