"""This module reads text in any common encoding, and writes files whole or not at all.

A file that cannot be read or written raises an InputError that names it.
"""

import codecs
import os
import secrets
from pathlib import Path

from darpmip.problem.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
CHUNK_BYTES = 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


class NotUnicode(InputError):
    """A file is not Unicode, but may be text in a code page. `line` is its first bad line."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file, unless it is too large."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a device or a pipe
            too_large = size > MAX_FILE_BYTES
            content = b"" if too_large else file.read((size or MAX_FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than {MAX_FILE_BYTES // 2**20} MB")
    return content


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), path)


def decode(content: bytes, source: FilePath, code_page: str | None = None) -> str:
    """Return a file's content as text, in the encoding that `encoding_of` finds."""
    text = content.decode(encoding_of(content, source, code_page))
    return text.removesuffix("\x1a")  # the end-of-file mark of old programs


def read_head(path: FilePath) -> tuple[bytes, str]:
    """Return the beginning of a file as bytes and as text, for recognising its format."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(CHUNK_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return head, head.decode(_marked_encoding(head) or "utf-8-sig", "replace").lstrip()


def encoding_of(content: bytes, source: FilePath, code_page: str | None = None) -> str:
    """Return an encoding in which the whole content is text, or raise an InputError.

    If the content is marked as UTF-16 or UTF-32, only that is tried. Otherwise UTF-8 is tried, and
    then `code_page`.
    """
    marked = _marked_encoding(content)
    try:
        try:
            return _require_text(content, source, marked or "utf-8-sig")
        except _UndecodableError:
            if marked or not code_page:
                raise
            b"\0\0\0\0".decode(code_page)  # This raises LookupError for a codec such as "zip".
            return _require_text(content, source, code_page)
    except (LookupError, UnicodeError):
        raise InputError(f"encoding: {code_page!r} is not a known code page") from None
    except _UndecodableError as error:
        line = content.count(b"\n", 0, error.args[0]) + 1
        expected = marked or code_page or "Unicode"
        message = f"{source}: line {line}: not {expected} text; save it as UTF-8"
        if code_page:
            message += ", or name its code page with --encoding"
        if marked or code_page:
            raise InputError(message) from None
        raise NotUnicode(message, line) from None


class _UndecodableError(Exception):
    """The content cannot be decoded. The argument is the offset of the first bad byte."""


def _marked_encoding(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if a byte-order mark or the first zero bytes show it, or None."""
    encoding = next((name for marks, name in BYTE_ORDER_MARKS if content.startswith(marks)), None)
    if encoding is None and content[:2].count(0) == 1 and content[2:4].count(0) == 1:
        return "utf-16-le" if content[0] else "utf-16-be"
    return encoding


def _require_text(content: bytes, source: FilePath, encoding: str) -> str:
    """Return `encoding` if the content is text in it and is not blank, and raise otherwise.

    The content is decoded a chunk at a time, so that a large file is not held twice in memory.
    """
    decoder = codecs.getincrementaldecoder(encoding)()
    is_blank = True
    has_null = False
    for first in range(0, len(content), CHUNK_BYTES):
        last = first + CHUNK_BYTES
        try:
            text = decoder.decode(content[first:last], last >= len(content))
        except UnicodeError as error:
            raise _UndecodableError(first + getattr(error, "start", 0)) from None
        is_blank = is_blank and not text.strip()
        has_null = has_null or "\0" in text
    if has_null:
        raise InputError(f"{source}: not a text file; save it as UTF-8")
    if is_blank:
        raise InputError(f"{source}: the file is empty")
    return encoding


def make_folder(path: Path) -> None:
    """Create a folder if it is missing, and make sure that files can be written in it."""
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
            temporary = _temporary_beside(target)
            temporary.touch(exist_ok=False)
            temporary.unlink()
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
        temporary = _temporary_beside(target)
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target.resolve())
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    """Tell whether a path is a device or a pipe, which must be written to and not replaced."""
    return path.is_char_device() or path.is_fifo()


def _temporary_beside(path: Path) -> Path:
    return path.resolve().with_name(f".darpmip-{secrets.token_hex(6)}.tmp")
