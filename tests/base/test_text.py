import numpy as np
import pytest

from xsff_qc._base._errors import InputError
from xsff_qc._base._text import (
    match_keys,
    parse_integer,
    parse_number,
    parse_real,
    read_json,
    read_text,
    read_toml,
)


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(file, encoding, newline):
    assert read_toml(file(f'a = "θé"{newline}b = 2'.encode(encoding))) == {"a": "θé", "b": 2}
    assert read_json(file(f'{{"a":{newline}"θé"}}'.encode(encoding))) == {"a": "θé"}


def test_a_code_page_is_refused_only_where_it_matters(file):
    assert read_toml(file("# modèle\na = 1".encode("cp1252"))) == {"a": 1}
    for read in (read_toml, read_text):
        with pytest.raises(InputError, match=r"line 2.*code page"):
            read(file('\na = "modèle"'.encode("cp1252")))


def test_a_word_processors_characters(file):
    assert read_toml(file("a =\xa0“x”\nb = −1")) == {"a": "x", "b": -1}
    assert read_toml(file('a = "“x” −"')) == {"a": "“x” −"}


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_json, '{"a": [1, 2', "truncated"),
        (read_json, '{"a": 1, "a": 2}', "twice"),
        (read_json, "[" * 100_000, "nested"),
        (read_json, "9" * 5000, "not valid JSON"),
        (read_toml, "a = [1, 2", "truncated"),
        (read_toml, "a = pi/4\nb = 1", "a = pi/4.*Quote"),
        (read_toml, "a = " + "[" * 100_000, "nested"),
        (read_toml, "a." * 100_000, "nested"),
        (read_toml, "a = [" + "1," * 700_000 + "]", "limit"),
        (read_toml, " \n", "empty"),
        (read_toml, b"PK\x03\x04\x00\x00\x01", "not a text file"),
        (read_toml, "a = 1".encode("utf-16")[:-1], "truncated"),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:12],
)
def test_broken_files(file, read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(file(content))


def test_missing_and_oversized_files(file, tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="limit is 1 MB"):
        read_text(file(" " * (2**20 + 1)), max_bytes=2**20)


def test_numbers():
    assert [parse_integer(v) for v in (4, 4.0, "4", " 4.0", np.int8(4), "2^2")] == [4] * 6
    assert parse_integer(str(2**70 + 1)) == 2**70 + 1
    for value in (True, None, [1], float("nan"), float("inf"), 10**400):
        with pytest.raises(InputError):
            parse_number(value)
    with pytest.raises(InputError, match="whole"):
        parse_integer(4.5)
    with pytest.raises(InputError, match="real"):
        parse_real("1i")


def test_keys():
    keys = ("max_rank", "time_limit")
    assert match_keys({"Max-Rank": 1}, keys) == {"max_rank": 1}
    with pytest.raises(InputError, match="Did you mean 'time_limit'"):
        match_keys({"time_limt": 1}, keys)
    with pytest.raises(InputError, match="twice"):
        match_keys({"max_rank": 1, "MAX_RANK": 2}, keys)


def test_a_code_page_that_breaks_the_syntax_is_named_as_the_cause(tmp_path):
    path = tmp_path / "title.toml"
    path.write_bytes('title = "表示"\n'.encode("cp932"))
    with pytest.raises(InputError, match="code page"):
        read_toml(path)
