"""Damaged files end in an instance or in a clear error, and in nothing else."""

import io
import random
import re
import zipfile

import openpyxl
import pytest

import darpmip
from darpmip.io.instance_json import format_instance
from darpmip.network.building import build_network
from support import maps
from support.instances import EXAMPLES, awkward, seeds

SHARDS = [
    *b'nan inf -1 0 1e999 1e-999 null true [] [[]] {} "" " , ; : .'.split(),
    *b"\xff \xc3 \x00 \\ud800 <a> =1 25:61".split(),
    *(b"\n", b"\r", b"\t", b"", b"9" * 400, b"99/99/99 1:00", b"0-0-0 0:00"),
]
CORDEAU = b"2 2 90 3 30\n0 0 0 0 0 0 99\n1 1 0 3 1 10 20\n2 1 5 3 -1 0 99\n3 0 0 0 0 0 99\n"
PLAN = b"""{"objective": 1, "unserved": [{"request": "r1"}], "routes": [{"vehicle": "v0", "stops": [
{"kind": "start", "time": 0}, {"kind": "pickup", "request": "r0", "time": 0},
{"kind": "end", "time": 0}]}]}"""
DAY = {"path": maps.TRIPS.encode(), "fleet": maps.FLEET.encode()}
EXAMPLE = {
    "path": b"".join((EXAMPLES / "trips.csv").read_bytes().splitlines(keepends=True)[:3]),
    "fleet": (EXAMPLES / "fleet.csv").read_bytes(),
}


def damaged(rng, content):
    for _ in range(rng.randint(1, 3)):
        tokens = re.split(rb"([\w.:-]+)", content)
        at = rng.randrange(len(tokens))
        if rng.random() < 0.1:
            return b"".join(tokens[:at])
        tokens[at] = rng.choice(SHARDS if rng.random() < 0.7 else tokens)
        content = b"".join(tokens)
    return content


def workbook():
    book = openpyxl.Workbook()
    for line in EXAMPLE["path"].decode().splitlines():
        book.active.append(line.split(","))
    book.save(content := io.BytesIO())
    return content.getvalue()


def damaged_inside(rng, content):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, damaged(rng, old.read(name)) if name == victim else old.read(name))
    return out.getvalue()


CASES = {
    "cordeau": ("path", {"path": CORDEAU}, {}),
    "json": ("path", {"path": format_instance(awkward("sarp", 1)).encode()}, {}),
    "json with a hub": (
        "path",
        {"path": format_instance(darpmip.generate("darpt", requests=2)).encode()},
        {},
    ),
    "trips": ("path", EXAMPLE, {"speed": 30}),
    "fleet": ("fleet", EXAMPLE, {"speed": 30}),
    "workbook": ("path", EXAMPLE | {"path": workbook()}, {"speed": 30}),
    "matrix": ("matrix", DAY | {"matrix": maps.MATRIX.encode()}, {}),
    "osrm": ("matrix", DAY | {"matrix": maps.OSRM.encode()}, {}),
    "roads": ("roads", DAY | {"roads": maps.ROADS.encode()}, {"speed": 30}),
}


def refusals(attempt, count, folder):
    messages = []
    for seed in seeds(count, 20 * count):
        try:
            attempt(random.Random(seed))
        except darpmip.InputError as error:
            messages.append(str(error))
    assert [message for message in messages if not message.startswith(str(folder))] == []
    return len(messages)


@pytest.mark.parametrize("case", CASES)
def test_a_damaged_instance_is_read_or_refused(case, tmp_path):
    victim, files, options = CASES[case]

    def attempt(rng):
        damage = damaged_inside if case == "workbook" and rng.random() < 0.9 else damaged
        for name, content in files.items():
            (tmp_path / name).write_bytes(damage(rng, content) if name == victim else content)
        instance = darpmip.read_instance(**{name: tmp_path / name for name in files}, **options)
        format_instance(instance).encode()
        build_network(instance)

    assert refusals(attempt, 100 if case == "workbook" else 400, tmp_path) > 20


def test_a_damaged_plan_is_read_or_refused(tmp_path):
    def attempt(rng):
        (tmp_path / "plan").write_bytes(damaged(rng, PLAN))
        str(darpmip.check(awkward("sarp", 1), darpmip.read_plan(tmp_path / "plan")))

    assert refusals(attempt, 400, tmp_path) > 20
