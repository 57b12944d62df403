from pathlib import Path

import pytest

import darpmip

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", darpmip.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(darpmip, name).__doc__
    assert f"`{name}" in (ROOT / "docs/api.md").read_text()
