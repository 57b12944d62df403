"""Text in and out of files: any common encoding in, and never half a file out."""

import codecs
import os
import secrets
from pathlib import Path

from darpmip.problem.errors import InputError

FilePath = str | os.PathLike[str]

LARGEST_FILE = 512 * 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_text(path: FilePath) -> str:
    """The text of a file in UTF-8, or in the encoding that its byte-order mark names."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > LARGEST_FILE
            content = b"" if too_large else file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(content) > LARGEST_FILE:
        raise InputError(f"{path}: the file is larger than {LARGEST_FILE // 2**20} MB")
    marked = (name for marks, name in BYTE_ORDER_MARKS if content.startswith(marks))
    try:
        text = content.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not Unicode text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def require_writable(path: FilePath, inputs: tuple[FilePath, ...] = ()) -> None:
    """Fail now, before any long work, if `path` cannot be written or is one of the inputs."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if target.exists() and any(Path(p).exists() and target.samefile(p) for p in inputs):
            raise InputError(f"{path}: writing here would overwrite an input file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot be written: the file is read-only")
        if not _is_stream(target):
            draft = _draft_beside(target)
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_text(path: FilePath, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old content in place."""
    target = Path(path)
    try:
        if _is_stream(target):
            target.write_text(text, encoding="utf-8")
            return
        draft = _draft_beside(target)
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    """Devices and pipes are written to, never replaced."""
    return path.is_char_device() or path.is_fifo()


def _draft_beside(path: Path) -> Path:
    return path.resolve().with_name(f".darpmip-{secrets.token_hex(6)}.tmp")
