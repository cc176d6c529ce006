"""Reading text as people save it, and replacing files atomically."""

import codecs
import io
import os
import stat
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from skyrotor.errors import SkyrotorError

_PIECE_BYTES = 65536

Stamp = tuple[int, ...]  # empty for a file that is not there

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def stamp_of(path: Path) -> Stamp:
    """Return something that changes whenever the file is written or replaced."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def read_bytes(path: Path, limit_bytes: int, *, skip_bytes: int = 0) -> bytes:
    """Read a regular file of at most `limit_bytes`, not counting those skipped at its start."""
    try:
        status = path.stat()
        # Opening a pipe or a serial port would wait for ever.
        if not stat.S_ISREG(status.st_mode):
            raise SkyrotorError(f"{path} is not a regular file. Give the path of a file.")
        if status.st_size - skip_bytes <= limit_bytes:
            with path.open("rb") as file:
                file.seek(skip_bytes)
                data = file.read(limit_bytes + 1)  # it may have grown since
            if len(data) <= limit_bytes:
                return data
    except OSError as error:
        raise SkyrotorError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from error
    raise SkyrotorError(
        f"{path} is larger than the limit of {limit_bytes / 1e6:g} MB. "
        "Check that it is the right file."
    )


def decode(data: bytes) -> tuple[str, bool]:
    """Return the text with LF line ends, and whether its code page had to be guessed."""
    pieces, guessed = decode_in_pieces(data)
    return "".join(pieces), guessed


def decode_in_pieces(data: bytes) -> tuple[Iterator[str], bool]:
    """Like `decode`, but a little at a time, so that other threads run meanwhile."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = encoding or "utf-8"
    try:
        for _ in _pieces(data, encoding, "strict"):
            pass
    except UnicodeDecodeError:
        # Line by line, so that one stray does not spoil the rest of a UTF-8 file.
        errors = "skyrotor-cp1252" if encoding.startswith("utf-8") else "replace"
        return _pieces(data, encoding, errors), True
    return _pieces(data, encoding, "strict"), False


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    # To the end of the line, or a file of binary junk would cost a call for every byte.
    end = error.object.find(b"\n", error.start)
    end = len(error.object) if end < 0 else end
    return error.object[error.start : end].decode("cp1252", "replace"), end


codecs.register_error("skyrotor-cp1252", _as_cp1252)


def _pieces(data: bytes, encoding: str, errors: str) -> Iterator[str]:
    characters = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    for start in range(0, len(data), _PIECE_BYTES):
        last = start + _PIECE_BYTES >= len(data)
        # Marks turn up in mid-file when files are joined; DOS editors end a file with Ctrl-Z.
        text = decoder.decode(data[start : start + _PIECE_BYTES], last).replace("\ufeff", "")
        yield text.rstrip("\x1a") if last else text


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Replace a file so that a power cut leaves either the old or the new one, whole."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}.tmp")
    try:
        try:
            with open(scratch, "wb", opener=partial(os.open, mode=mode)) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot write {path}: {error.strerror}. "
            "Check that the folder exists, is writable and has free space."
        ) from error
