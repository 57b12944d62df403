import pytest

from darpmip import InputError, read_instance

TEXT = """4 6 480 3 30
0 0 0 0 0 0 1440
1 1 0 3 1 10 20
2 2 0 3 2 0 1440
3 3 0 3 1 0 1440
4 1 5 3 -1 0 1440
5 2 5 3 -2 50 60
6 3 5 3 -1 0 1440
"""
DRIVERS = """2 2 90 3 30
0 0 0 0 0 490 610
1 1 1 0 0 495 610
2 2 0 0.5 1 500 505
3 9 9 0 0 560 580
4 8 8 0 0 570 590
5 2 5 0.5 -1 510 515
"""


@pytest.fixture
def read(tmp_path):
    def read(text, problem=None, encoding="utf-8"):
        (tmp_path / "in.txt").write_bytes(text.encode(encoding))
        return read_instance(tmp_path / "in.txt", problem)

    return read


def test_reads_vehicles_and_requests(read):
    instance = read(TEXT)
    assert [vehicle.id for vehicle in instance.vehicles] == ["1", "2", "3", "4"]
    assert (instance.vehicles[0].shift, instance.vehicles[0].max_duration) == ((0, 1440), 480)
    second = instance.requests[1]
    assert (second.id, second.load, second.max_ride) == ("2", {"seats": 2}, 30)
    assert (second.dropoff.at, second.dropoff.window, second.dropoff.service) == (
        (2, 5),
        (50, 60),
        3,
    )


def test_the_size_may_count_requests_or_stops(read):
    assert read(TEXT.replace("4 6 ", "4 3 ", 1)) == read(TEXT)


def test_a_second_depot_row_ends_the_shift(read):
    assert read(TEXT + "7 0 0 0 0 0 600\n").vehicles[0].shift == (0, 600)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_accepts_byte_order_marks_tabs_crlf_and_blank_lines(read, encoding):
    messy = "\r\n" + TEXT.replace(" ", " \t").replace("\n", "\r\n\r\n")
    assert read(messy, encoding=encoding) == read(TEXT)


def test_share_a_ride_makes_the_last_third_parcels_and_drops_a_taxi(read):
    instance = read(TEXT, "sarp")
    assert [(r.kind, r.load["seats"], r.max_ride) for r in instance.requests] == [
        ("passenger", 3, None),
        ("passenger", 3, None),
        ("parcel", 1, None),
    ]
    assert [vehicle.capacity["seats"] for vehicle in instance.vehicles] == [5, 5, 5]


def test_recognises_drivers_with_destinations(read):
    instance = read(DRIVERS)
    taxi = instance.vehicles[1]
    assert instance.problem == "darpdp"
    assert (taxi.start, taxi.end, taxi.arrive_by, taxi.shift) == ((1, 1), (8, 8), 590, (495, 595))
    assert instance.direct(instance.requests[0]) == pytest.approx((5, 5 * 1.61))
    with pytest.raises(InputError, match="not a sarp"):
        read(DRIVERS, "sarp")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6 3 5 3 -1 0 1440\n", "", "line 7: the file ends too early"),
        ("-1 0 1440\n5", "-1\n5", "line 6: expected 7 numbers"),
        ("2 2 0 3", "2 nan 0 3", "line 4: x must be a finite number"),
        ("50 60", "60 50", "line 7: dropoff.window: it opens at 60, after it closes at 50"),
        ("\n2 2 0", "\n1 2 0", "line 4: duplicate id 1, also on line 3"),
        ("-2 50", "-1 50", "line 7: load -1 does not undo the 2 of line 4"),
        ("4 6 480", "4 8 480", "size 8, but 3 requests"),
        ("4 6 480", "0 6 480", "line 1: vehicles must be a whole number"),
        ("480 3 30", "480 3 -30", "line 1: max_ride"),
        ("4 6 480 3 30", "hello", "not JSON, a known text format or a table"),
    ],
)
def test_bad_input_names_file_place_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=rf"in\.txt: .*{message}"):
        read(TEXT.replace(old, new))


@pytest.mark.parametrize("text", [TEXT, DRIVERS])
def test_a_file_cut_after_any_line_is_refused(read, text):
    lines = text.splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError):
            read("".join(lines[:count]))


def test_reads_every_public_file(public):
    for folder in ("darp", "darpdp"):
        assert {read_instance(file).problem for file in (public / folder).iterdir()} == {folder}
