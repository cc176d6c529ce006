"""Finds objects by the names that people type, which are seldom spelt as the sources spell them.

Names are compared by their `name_key`, which ignores case, accents, punctuation and leading zeros.
Each name is indexed whole, and also by its parts: "OSCAR 7 (AO-7)" has the parts OSCAR 7 and AO-7.
A whole name wins over a part. Familiar names that a source may lack, such as ISS and the OSCAR
numbers, come from the tables below. The numbers that are returned are the ids of `objects`.
"""

import difflib
import itertools
import re
import string
import unicodedata
from collections.abc import Collection, Container, Iterable, Iterator

_TOKEN = re.compile(r"[^\W\d_]+|0*(\d+)|\+")
_PART_BREAK = re.compile(r"[()\[\]&,]| / ")
_TYPED = string.ascii_lowercase + string.digits
# Scoring every name for a suggestion would be too slow for the tick. So each of the quick searches
# in `nearest` offers at most this many candidates.
_MAX_COMPARED = 12
_LEAST_LIKENESS = 0.6  # difflib's own default for a close match
_PREFIX_BONUS = 0.5  # favours a name that begins with what was typed

# Names in daily use that CelesTrak shares among several objects, or does not give at all.
_STATIONS = {"ISS": 25544, "CSS": 48274}
# OSCAR names and their catalogue numbers: those in orbit, working or not, and a few lately decayed.
_OSCARS = {
    **{"AO-3": 1293, "AO-5": 4321, "AO-6": 6236, "AO-7": 7530, "AO-8": 10703},
    **{"AO-10": 14129, "UO-11": 14781, "FO-12": 16909, "UO-14": 20437, "UO-15": 20438},
    **{"AO-16": 20439, "DO-17": 20440, "WO-18": 20441, "LO-19": 20442, "FO-20": 20480},
    **{"AO-21": 21087, "UO-22": 21575, "KO-23": 22077, "AO-24": 22654, "KO-25": 22828},
    **{"IO-26": 22826, "AO-27": 22825, "PO-28": 22829, "FO-29": 24278, "MO-30": 24305},
    **{"TO-31": 25396, "GO-32": 25397, "SO-33": 25509, "PO-34": 25520, "SO-35": 25636},
    **{"UO-36": 25693, "AO-37": 26065, "OO-38": 26063, "WO-39": 26061, "AO-40": 26609},
    **{"SO-41": 26545, "SO-42": 26549, "NO-44": 26931, "NO-45": 26932, "MO-46": 26548},
    **{"BO-47": 27422, "BO-48": 27422, "AO-49": 27605, "SO-50": 27607, "AO-51": 28375},
    **{"VO-52": 28650, "XO-53": 28894, "CO-55": 27844, "CO-57": 27848, "CO-58": 28895},
    **{"PO-63": 29712, "CO-65": 32785, "CO-66": 32791, "SO-67": 35870, "HO-68": 36122},
    **{"FO-69": 37227, "FO-70": 37380, "AO-71": 37854, "AO-73": 39444, "LO-74": 39440},
    **{"EO-79": 40025, "EO-80": 40032, "AO-85": 40967, "IO-86": 40931, "LO-87": 41557},
    **{"AO-91": 43017, "AO-95": 43770, "VO-96": 43775, "JO-97": 43803, "QO-100": 43700},
    **{"PO-101": 43678, "TO-108": 44881, "HO-113": 50466, "FO-118": 54684, "SO-120": 56992},
    **{"SO-121": 58567, "MO-122": 60209, "AO-123": 61781, "SO-124": 62690, "SO-125": 63492},
    **{"SO-127": 68446, "CO-128": 69912},
}
# Published lists disagree on IO-117's number, so it is found by its other name instead.
_OSCARS_BY_NAME = {"IO-117": "GREENCUBE"}
_OSCAR = re.compile(r"[a-z]o\d+")


def _tokens(name: str) -> list[str]:
    if not name.isascii():
        name = "".join(
            c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
        )
    return [match[1] or match[0] for match in _TOKEN.finditer(name.casefold())]


def _joined(tokens: Iterable[str]) -> str:
    key = ""
    for token in tokens:
        key += f".{token}" if key[-1:].isdigit() and token.isdigit() else token
    return key


def name_key(name: str) -> str:
    """Drop case, accents, punctuation and leading zeros: AO-07 is ao7, but 1-2 is not 12."""
    return _joined(_tokens(name))


def is_oscar(name: str) -> bool:
    """Whether it names a known OSCAR. Any of AMSAT's own, AO, counts even if it is not listed."""
    key = name_key(name)
    return bool(re.fullmatch(r"ao\d+", key)) or key in map(name_key, _OSCARS)


class KeyTable:
    """Maps each key to one or more numbers. To save memory, only a shared key gets a set."""

    def __init__(self) -> None:
        self.first: dict[str, int] = {}
        self._shared: dict[str, set[int]] = {}

    def add(self, key: str, norad_id: int) -> None:
        if (first := self.first.setdefault(key, norad_id)) != norad_id:
            self._shared.setdefault(key, {first}).add(norad_id)

    def get(self, key: str) -> Collection[int]:
        return self._shared.get(key) or ((self.first[key],) if key in self.first else ())


class NameIndex:
    def __init__(self, names: Iterable[tuple[str, int]], loaded: Container[int]) -> None:
        self._whole = KeyTable()
        self._parts = KeyTable()
        self._spelling: dict[str, str] = {}  # each key's name, as it was first written
        self._familiar = {name_key(name): number for name, number in (_STATIONS | _OSCARS).items()}
        self.extend(names)
        for name, norad_id in _STATIONS.items():
            if norad_id in loaded:
                self._add(self._parts, name, norad_id)
        oscars = {short: [number] for short, number in _OSCARS.items() if number in loaded}
        oscars |= {short: list(self.named(name)) for short, name in _OSCARS_BY_NAME.items()}
        for short, numbers in oscars.items():
            # If a source itself gives a satellite this name, that overrules the table above.
            meant = list(self.named(short)) or numbers
            for name in (short, f"OSCAR {short[3:]}"):
                for norad_id in () if self.named(name) else meant:
                    self._add(self._parts, name, norad_id)
        self._index_keys()

    def extend(self, names: Iterable[tuple[str, int]]) -> None:
        for name, norad_id in names:
            self._add(self._whole, name, norad_id)
            if len(parts := _PART_BREAK.split(name)) > 1:
                for part in parts:
                    if not part.strip().isdigit():  # the 2 of "R/B(2)" is no name
                        self._add(self._parts, part.strip(), norad_id)
        self._index_keys()

    def _index_keys(self) -> None:
        """Join all keys into one text, a line each, which `str.find` can search without a loop."""
        self._all_keys = "\n" + "\n".join(self._spelling) + "\n"

    def _add(self, table: KeyTable, name: str, norad_id: int) -> None:
        if key := name_key(name):
            table.add(key, norad_id)
            self._spelling.setdefault(key, name)

    def named(self, word: str) -> Collection[int]:
        """Return the objects with this whole name, or else with it as a part of their name.

        If the word is a familiar name, such as ISS, and its usual object is among them, that one
        alone is meant.
        """
        key = name_key(word)
        numbers = self._whole.get(key) or self._parts.get(key)
        familiar = self._familiar.get(key)
        return (familiar,) if familiar is not None and familiar in numbers else numbers

    def containing(self, word: str) -> set[int]:
        """Return the objects whose names contain the word.

        A word that is itself a name must match whole words, so that ISS does not list SWISSCUBE.
        """
        key = name_key(word)
        keys = [other for other in self._spelling if key in other] if key else []
        if key in self._spelling:
            keys = [other for other in keys if _has_words(self._spelling[other], key)]
        return {n for other in keys for n in (*self._whole.get(other), *self._parts.get(other))}

    def nearest(self, word: str, others: Iterable[str], count: int = 5) -> list[str]:
        """Suggest names like this one, from the index and `others`.

        Only a few candidates are scored: names one typing slip away, names that begin with the
        word or contain it, names that begin as it does, and names that end as it does.
        """
        key = name_key(word)[:30]
        if not key:
            return []
        keys = [other for other in _one_slip_away(key) if other in self._spelling][:_MAX_COMPARED]
        keys += self._keys_with("\n" + key) or self._keys_with(key)
        for size in range(len(key) - 1, 1, -2):
            if alike := self._keys_with("\n" + key[:size]):
                keys += alike
                break
        keys += self._keys_with(key[len(key) // 2 :] + "\n")
        spelling = {other: self._spelling[other] for other in keys}
        spelling |= {name_key(name): name for name in others}
        matcher = difflib.SequenceMatcher(b=key)
        scores = {}
        for other in spelling:
            matcher.set_seq1(other)
            scores[other] = matcher.ratio() + _PREFIX_BONUS * other.startswith(key)
        close = (other for other in scores if scores[other] >= _LEAST_LIKENESS)
        best = sorted(close, key=lambda other: -scores[other])
        # Never offer another OSCAR number: AO-95 is a different satellite, not a typo for AO-91.
        # But a number that no OSCAR has may have been cut short, as SO-5 is.
        if _OSCAR.fullmatch(key):
            best = [
                other
                for other in best
                if not _OSCAR.fullmatch(other)
                or other[2:] == key[2:]
                or (other.startswith(key) and key not in self._familiar)
            ]
        offered: dict[object, str] = {}  # each object only once, by its likeliest name
        for other in best:
            offered.setdefault(frozenset(self.named(spelling[other])) or other, spelling[other])
        return list(offered.values())[:count]

    def _keys_with(self, text: str) -> list[str]:
        """Return the first few keys that contain the text. A line break marks a start or end."""
        keys: list[str] = []
        end = 0
        while len(keys) < _MAX_COMPARED and (at := self._all_keys.find(text, end)) >= 0:
            end = self._all_keys.index("\n", at + 1)
            keys.append(self._all_keys[self._all_keys.rindex("\n", 0, at + 1) + 1 : end])
        return keys


def _has_words(name: str, key: str) -> bool:
    """Whether the key equals a run of whole words in the name."""
    tokens = _tokens(name)
    spans = itertools.combinations(range(len(tokens) + 1), 2)
    return any(_joined(tokens[start:end]) == key for start, end in spans)


def _one_slip_away(key: str) -> Iterator[str]:
    """Yield the key with one character dropped, swapped with the next, added or replaced."""
    for index in range(len(key) + 1):
        before, after = key[:index], key[index:]
        yield before + after[1:]
        yield before + after[1:2] + after[:1] + after[2:]
        for character in _TYPED:
            yield before + character + after
            yield before + character + after[1:]
