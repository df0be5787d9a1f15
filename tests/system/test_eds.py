"""`valvectl eds` on the project's own files, and on those in the folder $VALVEGATE_EDS_SAMPLES."""

import configparser
import json
import os
import pathlib
import re
import subprocess

import pytest

from harness.basics import BIN, PATIENCE_S, ROOT, run

FOLDERS = [ROOT / "tests" / "eds", *filter(None, [os.environ.get("VALVEGATE_EDS_SAMPLES")])]
FILES = sorted(path for folder in FOLDERS for path in pathlib.Path(folder).iterdir()
               if path.suffix in (".eds", ".dcf"))


def read(path):
    result = subprocess.run([BIN / "valvectl", "-s", "none", "--json", "eds", path], check=True,
                            capture_output=True, timeout=PATIENCE_S)
    return json.loads(result.stdout)


def variables_by_configparser(text):
    """The independent count: each section of an object that has a type and no sub-indices."""
    parser = configparser.ConfigParser(interpolation=None, delimiters="=")
    parser.read_string(text)
    found = {}
    for name, keys in parser.items():
        place = re.fullmatch(r"([0-9a-f]{4})(?:sub([0-9a-f]+))?", name, re.IGNORECASE)
        if place and "DataType" in keys and int(keys.get("SubNumber") or "0", 0) == 0:
            found[int(place[1], 16), int(place[2] or "0", 16)] = keys
    return found


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_file_has_the_variables_that_another_parser_finds(path):
    expected = variables_by_configparser(path.read_text(encoding="utf-8"))
    objects = read(path)["objects"]
    assert [(entry["index"], entry["sub"]) for entry in objects] == sorted(expected)
    for entry in objects:
        keys = expected[entry["index"], entry["sub"]]
        assert entry["name"] == keys["ParameterName"]
        assert entry["access"] == keys["AccessType"].lower()
        default = keys.get("DefaultValue", "")
        if entry["type"].startswith("UNSIGNED") and re.fullmatch(r"0x\w+|[1-9]\d*|0", default):
            assert entry["default"] == int(default, 0)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_copy_in_another_encoding_or_letter_case_reads_the_same(path, tmp_path):
    # Most files are pure ASCII, which would put no encoding to the test.
    text = path.read_text(encoding="utf-8").replace("ParameterName=", "ParameterName=Ö ")
    windows = text.replace("\n", "\r\n")

    def content(data):
        (tmp_path / "copy").write_bytes(data)
        found = read(tmp_path / "copy")
        return json.dumps([found["identity"], found["objects"], found["pdos"]], ensure_ascii=False)

    original = content(text.encode())
    assert "Ö " in original
    for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]:
        assert content(windows.encode(encoding)) == original, encoding
    for change in [str.upper, str.lower]:
        assert content(change(text).encode()).lower() == original.lower(), change


def test_the_listing_shows_identity_objects_pdos_and_warnings(tmp_path):
    text = (ROOT / "tests" / "eds" / "valve.eds").read_text(encoding="utf-8")
    line = text.splitlines().index("DefaultValue=200") + 1
    path = tmp_path / "valve.eds"
    path.write_text(text.replace("DefaultValue=200", "DefaultValue=2OO"), encoding="utf-8")
    listing = re.sub(" +", " ", run(BIN / "valvectl", "eds", path))
    assert "Vendor 0x00001234 Müller Hydraulik\n" in listing
    assert "0x2102:02 UNSIGNED16 rw 120 Dither: Frequency\n" in listing
    assert ("RPDO 1, COB-ID $NODEID+0x200, transmission type 255\n"
            " 0x6040:00 16 bits Device control word\n") in listing
    assert f'{path}:{line}: warning: DefaultValue "2OO" is no UNSIGNED16' in listing


def test_a_file_that_is_too_large_or_missing_is_refused(tmp_path):
    path = tmp_path / "large.eds"
    assert "No such file" in run(BIN / "valvectl", "eds", path, status=1)
    path.touch()
    os.truncate(path, 16 * 1024 * 1024 + 1)
    assert "larger than 16 MiB" in run(BIN / "valvectl", "eds", path, status=1)
