import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.errors import SkyrotorError
from skyrotor.files import decode, decode_in_pieces, read_bytes, write_atomically

TEXT = "name = 'Jürgen'\nbeam = 40°\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == (TEXT, False)


def test_a_code_page_is_a_guess():
    assert decode(TEXT.encode("cp1252")) == (TEXT, True)


def test_a_line_in_a_code_page_does_not_spoil_the_others():
    assert decode(TEXT.encode() + b"caf\xe9\n" + TEXT.encode()) == (f"{TEXT}café\n{TEXT}", True)


def test_joined_files_and_a_dos_ending():
    assert decode(TEXT.encode("utf-8-sig") * 2 + b"\x1a") == (TEXT * 2, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(7))
def test_pieces_split_neither_a_character_nor_a_line_end(encoding, shift):
    text = "x" * shift + "a😀\r\n" * 20_000
    pieces = list(decode_in_pieces(text.encode(encoding))[0])
    assert len(pieces) > 1
    assert "".join(pieces) == text.replace("\r\n", "\n")


@given(st.sampled_from([b"", b"\xef\xbb\xbf", b"\xff\xfe", b"\xff\xfe\0\0"]), st.binary())
def test_any_bytes_decode(mark, data):
    assert "\r" not in decode(mark + data)[0]


def test_the_size_limit_is_exact(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(b"12345")
    assert read_bytes(path, 5) == b"12345"
    assert read_bytes(path, 3, skip_bytes=2) == b"345"
    with pytest.raises(SkyrotorError, match="larger than the limit"):
        read_bytes(path, 4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [(os.mkfifo, "not a regular file"), (os.mkdir, "not a regular file"), (str, "No such file")],
)
def test_what_is_not_a_file_is_refused(tmp_path, make, cause):
    make(tmp_path / "file")
    with pytest.raises(SkyrotorError, match=cause):
        read_bytes(tmp_path / "file", 100)


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "file"
    write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SkyrotorError, match="No space left"):
        write_atomically(path, b"new")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"
