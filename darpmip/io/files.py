"""Text in and out of files: any common encoding in, and never half a file out."""

import codecs
import os
import secrets
from pathlib import Path

from darpmip.problem.errors import InputError

FilePath = str | os.PathLike[str]

LARGEST_FILE = 256 * 2**20
CHUNK = 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


class NotUnicode(InputError):
    """The text may be in a code page."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


def read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a device or a pipe
            too_large = size > LARGEST_FILE
            content = b"" if too_large else file.read((size or LARGEST_FILE) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(content) > LARGEST_FILE:
        raise InputError(f"{path}: the file is larger than {LARGEST_FILE // 2**20} MB")
    return content


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), path)


def decode(content: bytes, source: FilePath, code_page: str | None = None) -> str:
    text = content.decode(encoding_of(content, source, code_page))
    return text.removesuffix("\x1a")  # the end-of-file mark of old programs


def glimpse(path: FilePath) -> tuple[bytes, str]:
    """The beginning of a file, by which its format is told: as it is, and as text."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(CHUNK)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return head, head.decode(_marked_encoding(head) or "utf-8-sig", "replace").lstrip()


def encoding_of(content: bytes, source: FilePath, code_page: str | None = None) -> str:
    """By the byte-order mark, or else UTF-8, or else `code_page`. It is tested on all the text."""
    marked = _marked_encoding(content)
    try:
        try:
            return _tested(content, source, marked or "utf-8-sig")
        except _Undecodable:
            if marked or not code_page:
                raise
            b"\0\0\0\0".decode(code_page)  # which refuses the codecs that are not for text
            return _tested(content, source, code_page)
    except (LookupError, UnicodeError):
        raise InputError(f"encoding: {code_page!r} is not a known code page") from None
    except _Undecodable as error:
        line = content.count(b"\n", 0, error.args[0]) + 1
        expected = marked or code_page or "Unicode"
        advice = "save it as UTF-8" + ", or name its code page with --encoding" * bool(code_page)
        message = f"{source}: line {line}: not {expected} text; {advice}"
        raise (InputError(message) if marked or code_page else NotUnicode(message, line)) from None


class _Undecodable(Exception):
    """From the byte that is its argument."""


def _marked_encoding(content: bytes) -> str | None:
    encoding = next((name for marks, name in BYTE_ORDER_MARKS if content.startswith(marks)), None)
    if encoding is None and content[:2].count(0) == 1 and content[2:4].count(0) == 1:
        return "utf-16-le" if content[0] else "utf-16-be"
    return encoding


def _tested(content: bytes, source: FilePath, encoding: str) -> str:
    """A piece at a time, so that a large file is not held twice."""
    decoder, is_blank, has_null = codecs.getincrementaldecoder(encoding)(), True, False
    for first in range(0, len(content), CHUNK):
        try:
            text = decoder.decode(content[first : first + CHUNK], first + CHUNK >= len(content))
        except UnicodeError as error:
            raise _Undecodable(first + getattr(error, "start", 0)) from None
        is_blank, has_null = is_blank and not text.strip(), has_null or "\0" in text
    if has_null:
        raise InputError(f"{source}: not a text file; save it as UTF-8")
    if is_blank:
        raise InputError(f"{source}: the file is empty")
    return encoding


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    require_writable(path / "probe")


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
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old content in place."""
    target = Path(path)
    try:
        if _is_stream(target):
            target.write_bytes(content)
            return
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as file:
                file.write(content)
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
