"""Bytes to text and back, for every reader: marks, UTF-16, code pages, line ends and size."""

import codecs
import gzip
import io
import logging
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.wording import shown
from scenarios.limits import MAX_IMPORT_BYTES

Warn = Callable[[str], None]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_ENCODING_REMEDY = "save the file as UTF-8, or import it with --encoding"
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


def log_warning(message: str) -> None:
    logging.getLogger("scenarios").warning("warning: %s", message)


@contextmanager
def located(where: str | Path) -> Iterator[None]:
    """Puts `where` in front of the message of an `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def read_text(
    path: str | Path, encoding: str | None = None, *, limit: int = MAX_IMPORT_BYTES, warn: Warn = log_warning
) -> str:
    """The text of a file; see `decode`."""
    data = read_bytes(path, limit)
    with located(path):
        return decode(data, encoding, warn=warn)


def read_bytes(path: str | Path, limit: int = MAX_IMPORT_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} cannot be the name of a file") from None
    except OSError as error:
        cause = "it is a folder, not a file" if os.path.isdir(path) else error.strerror
        raise InputError(f"{path}: cannot read it: {cause}") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 10**6} MB")
    return data


def unpacked_text(data: bytes, *, warn: Warn = log_warning) -> str:
    """The text in bytes that may be gzipped; see `decode`."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_IMPORT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged or cut short ({error}); fetch it again") from None
        if len(data) > MAX_IMPORT_BYTES:
            raise InputError(f"unpacked, the file is larger than the limit of {MAX_IMPORT_BYTES // 10**6} MB")
    return decode(data, warn=warn)


def decode(data: bytes, encoding: str | None = None, *, warn: Warn = log_warning) -> str:
    """Text with `\\n` line ends and no mark.

    The first of these that applies is used: a byte-order mark, the zero bytes of UTF-16, `encoding`,
    UTF-8, and for bytes that are not UTF-8, Windows-1252. The last is a guess, so `warn` hears of it.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}")
    encoding = _evident_encoding(data) or encoding
    text = _decode_as(data, encoding) if encoding else _decode_unmarked(data, warn)
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def check_writable(path: Path, force: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.exists() and not force:
        raise InputError(f"{path} exists already; choose another name, or replace it with --force")


def write_text(path: str | Path, text: str, force: bool = False) -> None:
    """Write UTF-8; see `write_bytes`."""
    write_bytes(Path(path), text.encode(), force)


def write_bytes(path: Path, data: bytes, force: bool = False) -> None:
    """A file that is there is replaced only with `force`, and then in one step."""
    check_writable(path, force)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file():
            replace_file(path.resolve(), data)
        else:
            with open(path, "wb" if force else "xb") as file:
                file.write(data)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def replace_file(path: Path, data: bytes) -> None:
    """In one step, so that a full disk leaves the old file whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not valid {encoding}; save the file as UTF-8") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {shown(encoding)}; try utf-8, cp1250, cp1251 or cp1252") from None


def _decode_unmarked(data: bytes, warn: Warn) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        valid = data[: error.start].decode()
    if data.decode(errors="ignore").isascii():
        text = data.decode("cp1252", errors="replace")
    else:
        text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    if "\0" not in text:
        line, sample = valid.count("\n") + 1, text[max(0, len(valid) - 10) : len(valid) + 10]
        if text.count("\ufffd") > data.count("\ufffd".encode()):
            raise InputError(f"line {line} is in an unknown encoding; {_ENCODING_REMEDY}")
        warn(
            f"the file is not UTF-8 and was read as Windows-1252, so line {line} has {shown(sample)}; "
            f"if that is wrong, {_ENCODING_REMEDY}"
        )
    return text
