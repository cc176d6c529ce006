import functools
import itertools

import pytest

from skyrotor.catalog.age import age_warning
from skyrotor.catalog.catalog import Catalog
from skyrotor.errors import SkyrotorError
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from tests.catalog.element_samples import EPOCH_S, EXPECTED, read
from tests.support.data import data_file

DAY_S = 86400


def elements(norad_id, name, days=0.0):
    return MeanElements(norad_id, name, EPOCH_S + days * DAY_S, *EXPECTED[0][3:])


NAMES = {
    7530: "OSCAR 7 (AO-7)",
    25544: "ISS (ZARYA)",
    49044: "ISS (NAUKA)",
    66906: "ISS OBJECT XY",
    35932: "SWISSCUBE",
    39444: "FUNCUBE-1 (AO-73)",
    43700: "ES'HAIL 2",
    44909: "RS-44 & BREEZE-KM R/B",
    25635: "ØRSTED É",
    1: "SAT 1-2",
    2: "SAT 12",
    3: "A0000",
    100000: "SARAMAGO",
    270001: "ANALYST",
    799501299: "STARLINK-38001",
}
SETS = [elements(*item) for item in NAMES.items()]
CATALOG = Catalog(SETS)


@functools.cache
def real(*names):
    return Catalog(s for name in names for s in read(data_file(name).read_bytes()).sets)


@pytest.mark.parametrize(
    ("norad_id", "words"),
    [
        (25544, ["ISS", "iss (zarya)", " Zarya ", "25544"]),
        (7530, ["AO-7", "AO-07", "ao7", "ao 7", "oscar 7", "07530"]),
        (39444, ["AO-73", "funcube1"]),
        (44909, ["RS-44", "rs44"]),
        (43700, ["QO-100", "Es’hail-2"]),
        (25635, ["ørsted e"]),
        (1, ["sat 1-2"]),
        (2, ["sat12"]),
        (3, ["A0000"]),
        (270001, ["T0001", "270001"]),
        (799501299, ["799501299"]),
    ],
)
def test_names_find_what_a_person_means(norad_id, words):
    assert [CATALOG.find(word).norad_id for word in words] == [norad_id] * len(words)


@pytest.mark.parametrize(
    "files",
    [
        ("celestrak-amateur.json",),
        ("celestrak-active.tle",),
        ("celestrak-stations.xml", "amsat-nasabare-2022.txt", "satonline.txt"),
    ],
)
def test_everyday_names_in_real_lists(files):
    words = {"ISS": 25544, "AO-7": 7530, "ao07": 7530, "AO-73": 39444, "QO-100": 43700}
    words |= {"RS-44": 44909}
    assert {word: real(*files).find(word).norad_id for word in words} == words


@pytest.mark.parametrize("word", ["ISS", "AO-7", "", "()", "25544", "x" * 10_000, "[2J", "²"])
def test_a_piece_of_a_name_is_never_taken_for_it(word):
    catalog = Catalog(s for s in SETS if s.norad_id in (35932, 39444, 66906))
    with pytest.raises(SkyrotorError, match=r"^No ") as caught:
        catalog.find(word)
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 300


def test_a_shared_name_lists_a_few_candidates():
    catalog = Catalog(elements(n, "UNKNOWN") for n in range(1000, 1500))
    with pytest.raises(SkyrotorError, match=r"any of 500 .*: 1000 UNKNOWN, .* and 492 more\."):
        catalog.find("unknown")


@pytest.mark.parametrize(
    ("word", "nearest"),
    [
        ("swiscube", "SWISSCUBE"),
        ("wsisscube", "SWISSCUBE"),
        ("funcube", "FUNCUBE-1"),
        ("zaria", "ZARYA"),
        ("jupitor", "jupiter"),
        ("starlnk-1008", "STARLINK-1008"),
    ],
)
def test_an_unknown_name_suggests_the_nearest(word, nearest):
    with pytest.raises(SkyrotorError, match=f"Nearest: {nearest}[,.]"):
        real("celestrak-active.tle").find(word)


@pytest.mark.parametrize(("word", "nearest"), [("saudisat", "SAUDISAT 1C"), ("SO-5", "SO-50")])
def test_a_satellite_is_suggested_once(word, nearest):
    with pytest.raises(SkyrotorError, match=rf"Nearest: {nearest}\."):
        Catalog([elements(27607, "SAUDISAT 1C (SO-50)")]).find(word)


def test_a_missing_oscar_is_not_taken_for_a_longer_number():
    with pytest.raises(SkyrotorError) as caught:
        Catalog([elements(39444, "AO-73")]).find("AO-7")
    assert "AO-73" not in str(caught.value)


def test_an_empty_catalogue_says_how_to_fill_it():
    with pytest.raises(SkyrotorError, match="skyrotor catalog --update"):
        Catalog([]).find("ISS")


def test_the_epoch_decides_in_any_order_and_every_name_stays():
    same_epoch = elements(7530, "AO-07", 1)._replace(bstar=0.5)
    sets = [elements(7530, "OLD"), elements(7530, "AO-07", 1), same_epoch, elements(7530, "X", -1)]
    for order in itertools.permutations(sets):
        catalog = Catalog(order)
        assert catalog.search() == [same_epoch]
        for word in ("old", "ao7", "x"):
            assert catalog.find(word).source_at(EPOCH_S + 2 * DAY_S).elements == same_epoch


@pytest.mark.parametrize("name", ["7530", "OBJECT D"])
def test_a_newer_set_without_a_real_name_keeps_the_old_one(name):
    catalog = Catalog([elements(7530, "AO-07"), elements(7530, name, 1)])
    assert catalog.search() == [elements(7530, "AO-07", 1)]


@pytest.mark.parametrize(("days", "chosen"), [(-5, 0), (1.4, 1), (1.5, 2), (1.6, 2), (50, 3)])
def test_of_many_epochs_the_nearest_is_used(days, chosen):
    catalog = Catalog(elements(25544, "ISS", day) for day in (2, 0, 3, 1))
    time_s = EPOCH_S + days * DAY_S
    assert catalog.find("ISS").source_at(time_s).epoch_s == EPOCH_S + chosen * DAY_S
    assert catalog.search("ISS", time_s) == [elements(25544, "ISS", chosen)]


def test_the_same_set_gives_the_same_object_even_after_a_reload():
    satellite = CATALOG.find("ISS")
    assert CATALOG.find("25544") is satellite
    assert Catalog(SETS).find("zarya") is satellite


def test_own_targets_then_bodies_then_aliases_then_names():
    mine = Satellite(elements(9, "mine"))
    aliases = {"bird": "AO-7", "ISS": 49044, "luna": "Moon", "moon": 7530, "loop": "loop"}
    catalog = Catalog([*SETS, elements(8, "SUN")], {"swisscube": mine, "mars": mine}, aliases)
    assert catalog.find("SwissCube") is catalog.find("Mars") is mine
    assert catalog.find("SUN") is BODIES["sun"]
    assert catalog.find("luna") is catalog.find("moon") is BODIES["moon"]
    assert catalog.find("Bird").norad_id == 7530
    assert catalog.find("iss").norad_id == 49044
    assert [s.norad_id for s in catalog.search("bird")] == [7530]
    with pytest.raises(SkyrotorError, match=r'In \[aliases\], "loop" means "loop". No target'):
        catalog.find("loop")


@pytest.mark.parametrize(
    ("word", "numbers"),
    [
        ("", sorted(NAMES)),
        ("iss", [25544, 49044, 66906]),
        ("AO-7", [7530]),
        ("cube", [35932, 39444]),
        ("2", [2]),
        ("38001", [799501299]),
        ("nothing", []),
        ("?", []),
    ],
)
def test_search(word, numbers):
    assert [s.norad_id for s in CATALOG.search(word)] == numbers


def test_age_warning():
    satellite = CATALOG.find("ISS")
    assert age_warning(satellite, EPOCH_S + 6.9 * DAY_S, 7) is None
    assert age_warning(satellite, EPOCH_S - DAY_S, 7) is None
    assert "ISS (ZARYA) are 7.5 days old" in age_warning(satellite, EPOCH_S + 7.5 * DAY_S, 7)
    assert "30.0 days after this time" in age_warning(satellite, EPOCH_S - 30 * DAY_S, 7)
    assert age_warning(BODIES["moon"], EPOCH_S, 7) is None
