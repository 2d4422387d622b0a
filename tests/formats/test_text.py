import codecs
import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.formats.helpers import refused, warned
from twin.formats import storage
from twin.formats.text import read_text

TEXT = "name = 'Süd'\nx = 1\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        TEXT.encode() + b"\x1a",
    ],
    ids=range(10),
)
def test_ways_of_saving_give_the_same_text(save, content):
    assert read_text(save(content)) == TEXT


def test_a_code_page_is_assumed_aloud_and_can_be_named(save):
    with warned("line 1 is not UTF-8.*cp1252"):
        assert read_text(save(TEXT.encode("cp1252"))) == TEXT
    assert read_text(save("Нева".encode("cp1251")), "cp1251") == "Нева"


def test_one_stray_byte_does_not_spoil_the_rest(save):
    with warned("line 2"):
        assert read_text(save("Süd\n".encode() + "Süd".encode("cp1252"))) == "Süd\nSüd"


def test_an_xml_declaration_names_the_encoding_unless_it_cannot_be_right(save):
    declared = '<?xml version="1.0" encoding="{}"?><a>Łódź</a>'
    assert "Łódź" in read_text(save(declared.format("ISO-8859-2").encode("iso8859-2")))
    assert "Łódź" in read_text(save(declared.format("UTF-16").encode()))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04rest", "zip archive"),
        (b"\x89HDF\r\n", "twin summary"),
        (b"\x01\x00\x00\x00\x02" * 20, "not a text file"),
        (gzip.compress(b"a,b\n" * 99, mtime=0)[:-9], "unfinished gzip"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=range(5),
)
def test_what_is_not_text_is_named(save, content, words):
    with refused(words):
        read_text(save(content))


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    with refused("No such file"):
        read_text(tmp_path / "absent")
    with refused("folder"):
        read_text(tmp_path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("aé€𝄞\n", max_size=40), st.sampled_from(["utf-8-sig", "utf-16", "utf-32"]))
def test_characters_and_line_ends_may_straddle_blocks(save, monkeypatch, content, encoding):
    monkeypatch.setattr(storage, "_BLOCK_BYTES", 5)
    assert read_text(save(content.replace("\n", "\r\n").encode(encoding))) == content
