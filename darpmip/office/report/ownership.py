"""Which files in a folder belong to a report, so that it replaces those and no others."""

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

LIST = ".darpmip-report.json"  # of the files, each with its digest
OWN_NAME = re.compile(
    r"report\.html|schedules\.xlsx|routes\.geojson|schedules/[\w-]+\.csv"
    r"|(map|timeline|convergence)\.(png|svg)"
)
# By which a report without that list is known
MARKS = {
    ".html": b"<title>Dial-a-ride plan",
    ".csv": b"\xef\xbb\xbftime,action,trip,earliest,latest,wait,",
    ".geojson": b'{"type": "FeatureCollection", "features": [',
    ".xlsx": b"PK",
    ".png": b"Matplotlib",
    ".svg": b"Matplotlib",
}


def require_room(folder: Path, names: Iterable[str]) -> None:
    """Make the folder, and fail now if any of these files could not be written into it."""
    own = _own_files(folder)
    for path in (folder / name for name in names if name not in own):
        if path.exists() or path.is_symlink():
            cure = "move it, or choose another folder"
            raise InputError(f"{path}: is not from a report, and would be overwritten; {cure}")
    make_folder(folder / "schedules")


def replace_report(folder: Path, files: Mapping[str, bytes]) -> None:
    require_room(folder, files)
    for name in files:
        require_writable(folder / name)
    old, new = _own_files(folder), {name: _digest(content) for name, content in files.items()}
    write_text(folder / LIST, json.dumps(old | new))  # true even if the writing is cut short
    for name, content in files.items():
        write_bytes(folder / name, content)
    for name in old.keys() - new.keys():
        _remove(folder / name, old[name])
    write_text(folder / LIST, json.dumps(new, indent=0))


def _remove(path: Path, digest: str) -> None:
    try:
        if _digest(path.read_bytes()) == digest:
            path.unlink()
        else:
            logger.warning("%s: is of the old plan, but stays because it was edited.", path)
    except FileNotFoundError:
        pass
    except OSError as error:
        logger.warning("%s: is of the old plan, but cannot be removed: %s", path, error.strerror)


def _own_files(folder: Path) -> dict[str, str]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        listed = dict(json.loads((folder / LIST).read_bytes()))
        return {name: digest for name, digest in listed.items() if OWN_NAME.fullmatch(name)}
    found = {}
    for path in (*folder.glob("*"), *folder.glob("schedules/*")):
        if OWN_NAME.fullmatch(name := path.relative_to(folder).as_posix()):
            with contextlib.suppress(OSError):
                if MARKS[path.suffix] in (content := path.read_bytes())[:2000]:
                    found[name] = _digest(content)
    return found if "report.html" in found else {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
