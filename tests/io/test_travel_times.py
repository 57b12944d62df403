import numpy as np
import pytest

import darpmip
from darpmip import InputError
from darpmip.io.places import format_places
from support.maps import FLEET, MATRIX, MINUTES, OSRM, ROADS, TRIPS


@pytest.fixture
def read(tmp_path):
    def read(**options):
        files = {"path": TRIPS, "fleet": FLEET}
        files |= {
            name: options.pop(name) for name in ("matrix", "distances", "roads") if name in options
        }
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return darpmip.read_instance(**{name: tmp_path / name for name in files}, **options)

    return read


@pytest.mark.parametrize(
    "options",
    [
        {"matrix": MATRIX, "distances": "0;1;2,5\n3,5;0;1,5\n2;3;0"},
        {
            "matrix": "0,120,300\n420,0,180\n240,360,0",
            "matrix_unit": "seconds",
            "distances": "0,1,2.5\n3.5,0,1.5\n2,3,0",
        },
        {"matrix": OSRM},
        {"roads": ROADS, "speed": 30},
    ],
)
def test_every_source_gives_minutes_and_kilometres_by_direction(read, options):
    instance = read(**options)
    assert np.array(instance.travel.time) == pytest.approx(np.array(MINUTES))
    assert np.array(instance.travel.distance) == pytest.approx(np.array(MINUTES) / 2)
    assert (
        format_places(instance)
        == format_places(read(speed=1))
        == "lat,lon\n52.3,4.9\n52.31,4.9\n52.32,4.9\n"
    )
    assert darpmip.solve(instance, iterations=9).objective == pytest.approx(4.5)


@pytest.mark.parametrize("method", ["matheuristic", "exact"])
@pytest.mark.parametrize(
    "options",
    [
        {"matrix": OSRM.replace("[240, 360, 0]", "[null, null, 0]")},
        {"matrix": MATRIX.replace("0,4,6", "0,,")},
        {"roads": ROADS.replace('source="3" target="1"', 'source="1" target="3"'), "speed": 30},
    ],
)
def test_an_unreachable_stop_is_reported_and_left_unserved(read, options, method, caplog, tmp_path):
    darpmip.write_instance(read(**options), tmp_path / "converted.json")
    assert "no way from the dropoff of trip a" in caplog.text
    result = darpmip.solve(
        darpmip.read_instance(tmp_path / "converted.json"), iterations=9, method=method
    )
    assert result.plan.unserved[0].reason == "unreachable: there is no way back from the drop-off"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"matrix": MATRIX.replace("52.31 4.9,3", "52.4 4.9,3")},
            "no entry for the pickup of trip a",
        ),
        ({"matrix": MATRIX.replace(",3,7", ",-3,7")}, "row 3, column 2"),
        ({"matrix": "0,1\n1,0"}, "2 rows and no labels, but there are 3 places"),
        ({"matrix": OSRM.replace("52.31", "52.5")}, "no entry for the pickup"),
        ({"matrix": '{"code": "TooBig", "message": "Too many"}'}, "OSRM answered TooBig"),
        ({"matrix": OSRM, "speed": 30}, "leave --speed"),
        ({"roads": ROADS}, "edge from 2 to 3: has no travel_time"),
        ({"roads": ROADS.replace("52.3", "580000"), "speed": 30}, "unprojected"),
        ({"roads": ROADS.replace(">4.9<", ">6.9<"), "speed": 30}, "m from the nearest junction"),
        ({"roads": ROADS[:400], "speed": 30}, "not a readable GraphML"),
    ],
)
def test_bad_input(read, options, message):
    with pytest.raises(InputError, match=message):
        read(**options)
