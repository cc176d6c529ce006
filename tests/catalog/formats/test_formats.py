"""What holds for every format: real files, files as people save them, and files that are junk."""

import contextlib
import gzip
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skyrotor.catalog.formats import contents as limits
from skyrotor.errors import SkyrotorError
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from tests.catalog.element_samples import (
    EXPECTED,
    RECORDS,
    TEXTS,
    TLES,
    WRITERS,
    omm,
    read,
    rounded,
    tle,
)
from tests.support.data import data_file
from tests.support.reference import amateur_satellites

REAL_COUNTS = {
    "alpha5-A0000-derived.tle": 1,
    "amsat-bulletin-2026-10-excerpt.txt": 22,
    "amsat-gp-2026-excerpt.json": 1,
    "amsat-nasa-all-2018.txt": 174,
    "amsat-nasabare-2022.txt": 195,
    "amsat-verbose-2015-excerpt.txt": 1,
    "celestrak-active.tle": 16126,
    "celestrak-amateur.json": 96,
    "celestrak-amateur.tle": 96,
    "celestrak-analyst-6digit.json": 597,
    "celestrak-decaying.tle": 67,
    "celestrak-resource.csv": 167,
    "celestrak-stations.xml": 27,
    "celestrak-visual.kvn": 148,
    "celestrak-weather-pretty.json": 70,
    "mccants-classfd.tle": 401,
    "satnogs-tle-2026-excerpt.json": 2,
    "satnogs-tle-single.json": 1,
    "satonline.txt": 355,
    "spacetrack-alpha5-bom-excerpt.tle": 375,
    "spacetrack-gp-reduced.json": 200,
    "spacetrack-omm.json": 1,
    "spacetrack-omm.kvn": 1,
    "spacetrack-omm.xml": 1,
}
REAL_NOTES = {
    "amsat-gp-2026-excerpt.json": 'line 2: skipped "HYDRA-W": it has no elements',
    "amsat-verbose-2015-excerpt.txt": "has no BSTAR",
}
SAVED = {
    "clean": lambda text: text,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "no-break spaces in cp1252": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "indented": lambda text: "".join(f" \t {line}  \n" for line in text.splitlines()),
    "blank rows": lambda text: "\n\n" + text.replace("\n", "\n\n"),
    "title": lambda text: "Keps for Jürgen, 27 April 2026\n\n" + text,
    "title in cp1252": lambda text: ("Keps für heute\n" + text).encode("cp1252"),
}


def real(name):
    return read(data_file(name).read_bytes())


@pytest.mark.parametrize(("name", "count"), REAL_COUNTS.items())
def test_real_files_load_whole(name, count):
    reading = real(name)
    assert len({elements[0] for elements in reading.sets}) == len(reading.sets) == count
    assert [REAL_NOTES[name] in note for note in reading.notes] == [True] * (name in REAL_NOTES)


@pytest.mark.parametrize("name", ["celestrak-amateur.tle", "celestrak-amateur.json"])
def test_amateur_group_is_within_5_m_of_the_reference_so_the_two_agree_within_10(name):
    for elements in real(name).sets:
        time_s = elements[2] + 86400
        position_km = Satellite(MeanElements(*elements)).state(time_s)[:3]
        model = amateur_satellites()[elements[0]].model
        _, expected_km, _ = model.sgp4(2440587.5 + time_s // 86400, time_s % 86400 / 86400)
        assert np.linalg.norm(np.subtract(position_km, expected_km)) < 0.005, elements[1]


def test_one_set_reads_the_same_in_three_real_formats():
    first, *others = (real(f"spacetrack-omm.{kind}").sets for kind in ("json", "kvn", "xml"))
    assert first[0][:2] == (45018, "NUSAT-8 (MARIE)")
    assert others == [first, first]


def test_error_text_saved_as_data_is_shown():
    with pytest.raises(SkyrotorError, match="GROUP=noaa not found"):
        real("celestrak-invalid-query.txt")


@pytest.mark.parametrize("kind", TEXTS)
def test_files_as_people_save_them(kind):
    for how, save in SAVED.items():
        reading = read(save(TEXTS[kind]))
        assert (rounded(reading.sets), reading.notes) == (rounded(EXPECTED), []), how


@pytest.mark.parametrize("kind", TEXTS)
def test_two_files_joined(kind):
    reading = read(TEXTS[kind].encode("utf-8-sig") * 2)
    assert (rounded(reading.sets), reading.notes) == (rounded(EXPECTED * 2), [])


@pytest.mark.parametrize("count", [1, 60])  # the second format is in the file's head, or beyond
def test_a_second_format_in_one_file_is_pointed_out(count):
    for first, second in itertools.permutations([*WRITERS, "tle", "satnogs"], 2):
        if {first, second} != {"json", "satnogs"}:
            notes = read(TEXTS[first] * count + TEXTS[second]).notes
            assert any("also holds sets as" in note for note in notes), (first, second)


def test_joined_csv_files_keep_their_own_columns():
    keys = list(RECORDS[0])
    keys[7], keys[8] = keys[8], keys[7]  # perigee and anomaly: either value would pass for both
    moved = [{key: record[key] for key in keys} for record in RECORDS]
    reading = read(TEXTS["csv"] + WRITERS["csv"](moved) + WRITERS["csv"](moved, ";"))
    assert (rounded(reading.sets), reading.notes) == (rounded(EXPECTED * 3), [])


def test_xml_comments_cdata_and_entities():
    name = "<![CDATA[B<&amp;]]> &amp; <!-- <OBJECT_NAME>X</OBJECT_NAME> -->&#216;<?pi y?>"
    text = TEXTS["xml"].replace("BRAVO", name).replace("<BSTAR>", "<BSTAR a='>' units='1/ER'>")
    reading = read(text.replace("<body>", "<body><AMSAT_NAME /> stray"))
    assert ([s[1] for s in reading.sets][1], reading.other_names) == ("B<&amp; & Ø", [])
    assert [s[2:] for s in rounded(reading.sets)] == [s[2:] for s in rounded(EXPECTED)]


@pytest.mark.parametrize("kind", WRITERS)
def test_records_that_straddle_the_pieces_of_a_long_file(kind):
    reading = read(WRITERS[kind]([omm(NORAD_CAT_ID=str(n)) for n in range(1, 1600)]))
    assert ([s[0] for s in reading.sets], reading.notes) == (list(range(1, 1600)), [])


def test_a_guessed_code_page_is_admitted():
    reading = read(tle(name="ØRSTED").encode("cp1252"))
    assert reading.sets[0][1] == "ØRSTED"
    assert "guessed" in reading.notes[0]


def test_names_cannot_carry_escapes():
    assert read(tle(name="A\x1b[2J\x07B")).sets[0][1] == "A?[2J?B"


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_cut_anywhere_never_gives_a_wrong_set(kind):
    text = TEXTS[kind]
    for size in range(len(text) // 2 + 10, len(text)):
        sets = rounded(read(text[:size]).sets)
        assert sets == rounded(EXPECTED)[: len(sets)], text[:size]


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_cut_in_its_last_set_says_so(kind):
    reading = read(TEXTS[kind][:-45])
    assert len(reading.sets) == 2
    assert "is cut off" in reading.notes[-1]


def test_notes_are_capped():
    reading = read(TLES[0] + TLES[1].replace("51.6", "52.6") * 500 + TLES[2])
    assert len(reading.sets) == 2
    assert len(reading.notes) == 11
    assert reading.notes[-1] == "FILE: skipped 490 more."


JUNK = {
    "empty": (b"", "is empty"),
    "blank": (b" \n\n", "is empty"),
    "web page": (b"<!DOCTYPE html><html><body>Sign in</body></html>", "is a web page"),
    "no match": (b"No GP data found", 'it begins "No GP data found"'),
    "gzip": (gzip.compress(b"x"), "Unpack it"),
    "binary": (bytes(range(256)) * 50, "holds no element set"),
    "one long line": (b"x" * 1_000_000, "has a line of over"),
    "endless prose": (b"words\n" * 1_000_000, "mostly not element sets"),
    "all damaged": (TLES[0].replace("51.6", "52.6") * 3000, "mostly damaged.*checksum"),
    "nested lists": (b"[" * 1_000_000, "nested more than 20 deep"),
    "nested objects": (b'{"a":' * 200_000, "nested more than 20 deep"),
    "other JSON": (b"[" + b'{"uuid": "x"},' * 100_000, "not of element sets"),
    "nested XML": (b"<omm>" + b"<a>" * 5000 + b"</a>" * 5000 + b"</omm>", "500 XML elements"),
    "very nested XML": (b"<omm>" + b"<a>" * 500_000, "not closed"),
    "entities": (b'<!DOCTYPE ndm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><ndm>&b;</ndm>', "DOCTYPE"),
    "outside entity": (
        TEXTS["xml"].replace("<ndm>", '<!DOCTYPE ndm [<!ENTITY x SYSTEM "other.txt">]><ndm>'),
        "DOCTYPE",
    ),
    "heading only": (",".join(RECORDS[0]), "holds no element set"),
}


@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_refused_with_its_cause(kind):
    data, cause = JUNK[kind]
    with pytest.raises(SkyrotorError, match=f"^FILE .*{cause}"):
        read(data)


def test_too_many_sets_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SETS", 2)
    with pytest.raises(SkyrotorError, match="more than 2 element sets"):
        read(TEXTS["tle"])


@settings(max_examples=300)
@given(st.sampled_from(sorted(TEXTS)), st.integers(0, 1500), st.integers(0, 9), st.text(max_size=4))
def test_damage_anywhere_gives_possible_sets_or_a_refusal(kind, at, removed, added):
    text = TEXTS[kind]
    at %= len(text)
    with contextlib.suppress(SkyrotorError):
        reading = read(text[:at] + added + text[at + removed :])
        assert all(math.isfinite(value) for s in reading.sets for value in s[2:])
        assert all(text.isprintable() for text in reading.notes + [s[1] for s in reading.sets])
