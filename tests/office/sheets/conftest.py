import pytest

import darpmip
from support.sheets import FLEET


@pytest.fixture
def read(tmp_path):
    """Return a function that reads the two tables from text."""

    def read(trips, fleet=FLEET, **options):
        (tmp_path / "trips.csv").write_text(trips, encoding="utf-8")
        (tmp_path / "fleet.csv").write_text(fleet, encoding="utf-8")
        return darpmip.read_instance(
            tmp_path / "trips.csv", fleet=tmp_path / "fleet.csv", speed=30, **options
        )

    return read
