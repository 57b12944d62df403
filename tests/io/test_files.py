import os

import pytest

from darpmip import InputError
from darpmip.io.files import read_text, require_writable, write_text


def test_a_failed_write_keeps_the_old_file_and_leaves_no_temporary_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_text(tmp_path / "plan.json", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_writing_follows_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "text"


@pytest.mark.parametrize(
    ("name", "cause"), [("no/plan.json", "No such"), (".", "folder"), ("in.json", "overwrite")]
)
def test_bad_outputs_are_found_beforehand(tmp_path, name, cause):
    (tmp_path / "in.json").write_text("{}")
    with pytest.raises(InputError, match=cause):
        require_writable(tmp_path / name, inputs=(tmp_path / "in.json",))


@pytest.mark.parametrize(
    ("content", "cause"), [(b" \n", "empty"), (b"1\n\xff", "line 2"), (b"a\0b", "not a text file")]
)
def test_a_file_that_is_not_text_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "in").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "in")
