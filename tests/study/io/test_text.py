"""Decoding text, whatever its size and however little of it is beyond ASCII."""

import random

import pytest

from ogl_ext._io.streams import CHUNK_BYTES
from ogl_ext._io.text import read_lines

pytestmark = pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
WORDS = ["é", "Zürich", "µg/l", "Größe", "–", "°C", "São Paulo", "±", "€", "“x”", "\u00a0", "ÉÈ"]
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def lines_in(file, text, encoding):
    file.write_bytes(text.encode(encoding))
    return [line for _, line in read_lines(file)]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_small_tables(tmp_path, encoding):
    rng = random.Random(0)
    words = WORDS if encoding == "cp1252" else [*WORDS, "β-catenin", "経路", "Łódź", "−1.5"]
    for _ in range(150):
        cells = [
            *rng.sample(words, rng.choice([1, 3])),
            *["NA", "0.25", "G7"] * rng.choice([1, 30]),
        ]
        width, height = rng.choice([1, 2, 10]), rng.choice([1, 2, 50])
        lines = [",".join(rng.choices(cells, k=width)) for _ in range(height)]
        assert lines_in(tmp_path / "a", "".join(f"{it}\r\n" for it in lines), encoding) == lines


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("before", [CHUNK_BYTES - 1, 2 * CHUNK_BYTES])
def test_the_first_accent_comes_late(tmp_path, encoding, before):
    lines = ["a" * before + "é", "Zürich"]
    assert lines_in(tmp_path / "a", "\n".join(lines), encoding) == lines


def test_windows_1252_is_named_in_a_warning(tmp_path):
    with pytest.warns(UserWarning, match=r"Windows-1252 \('Zürich'\)"):
        lines_in(tmp_path / "a", "in Zürich\n", "cp1252")


def test_a_file_of_two_encodings_is_refused(tmp_path):
    (tmp_path / "a").write_bytes("é\n".encode() + b"a\n" * CHUNK_BYTES + "é\n".encode("cp1252"))
    with pytest.raises(ValueError, match="save it as UTF-8"):
        [*read_lines(tmp_path / "a")]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_stray_zero_byte_is_named_wherever_it_is(tmp_path, end):
    data = "".join(f"gene{k} 0.{k}{end}" for k in range(5, 12)).encode()
    for whole in data, data + b"x":  # only an even length could be UTF-16
        for at in range(len(whole)):
            (tmp_path / "a").write_bytes(whole[:at] + b"\0" + whole[at:])
            with pytest.raises(ValueError, match="stray zero byte"):
                [*read_lines(tmp_path / "a")]


def test_letters_whose_bytes_look_like_line_feeds(tmp_path):
    lines = ["ગુજરાત", "上上上"]
    assert lines_in(tmp_path / "a", "\n".join(lines), "utf-16") == lines
