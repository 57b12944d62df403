"""Tracks which files in a folder belong to a report, so that a new one replaces only those.

A report keeps an index in its folder, which gives the SHA-256 digest of each of its files by the
file's relative path. If the index is missing, the files are recognised by name and content.
"""

import contextlib
import hashlib
import json
import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from darpmip.io.files import make_folder, require_writable, write_bytes, write_text
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

INDEX_NAME = ".darpmip-report.json"
REPORT_FILE_NAME = re.compile(
    r"report\.html|schedules\.xlsx|routes\.geojson|schedules/[\w-]+\.csv"
    r"|(map|timeline|convergence)\.(png|svg)"
)
# A report's file has the signature for its suffix among its first SIGNATURE_RANGE bytes.
SIGNATURES = {
    ".html": b"<title>Dial-a-ride plan",
    ".csv": b"\xef\xbb\xbftime,action,trip,earliest,latest,wait,",
    ".geojson": b'{"type": "FeatureCollection", "features": [',
    ".xlsx": b"PK",
    ".png": b"Matplotlib",
    ".svg": b"Matplotlib",
}
SIGNATURE_RANGE = 2000


def prepare_report_folder(folder: Path, names: Iterable[str]) -> None:
    """Make the folder. Raise an InputError if one of `names` is taken by a file of the user's."""
    report_files = _report_files(folder)
    for name in names:
        path = folder / name
        if name not in report_files and (path.exists() or path.is_symlink()):
            advice = "move it, or choose another folder"
            raise InputError(f"{path}: is not from a report, and would be overwritten; {advice}")
    make_folder(folder / "schedules")


def replace_report(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write `files`, which are contents by relative path, and remove the old report's others."""
    prepare_report_folder(folder, files)
    for name in files:
        require_writable(folder / name)
    old_index = _report_files(folder)
    new_index = {name: _digest(content) for name, content in files.items()}
    # List both reports first, so that the index names every file even if writing is cut short.
    write_text(folder / INDEX_NAME, json.dumps(old_index | new_index))
    for name, content in files.items():
        write_bytes(folder / name, content)
    for name in old_index.keys() - new_index.keys():
        _remove_unless_edited(folder / name, old_index[name])
    write_text(folder / INDEX_NAME, json.dumps(new_index, indent=0))


def _remove_unless_edited(path: Path, digest: str) -> None:
    try:
        if _digest(path.read_bytes()) == digest:
            path.unlink()
        else:
            logger.warning("%s: is of the old plan, but stays because it was edited.", path)
    except FileNotFoundError:
        pass
    except OSError as error:
        logger.warning("%s: is of the old plan, but cannot be removed: %s", path, error.strerror)


def _report_files(folder: Path) -> dict[str, str]:
    """Return the digest of each file of the report that is in the folder, by relative path."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        index = dict(json.loads((folder / INDEX_NAME).read_bytes()))
        return {name: digest for name, digest in index.items() if REPORT_FILE_NAME.fullmatch(name)}
    # There is no readable index. Files count as a report's only if its page is among them.
    found = {}
    for path in (*folder.glob("*"), *folder.glob("schedules/*")):
        name = path.relative_to(folder).as_posix()
        if REPORT_FILE_NAME.fullmatch(name):
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                if SIGNATURES[path.suffix] in content[:SIGNATURE_RANGE]:
                    found[name] = _digest(content)
    return found if "report.html" in found else {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
