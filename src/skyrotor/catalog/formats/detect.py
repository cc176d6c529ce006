"""Reading an element file of any format, which is told from its content."""

import importlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from skyrotor.catalog.formats.contents import Contents
from skyrotor.catalog.formats.labelled import read_gpredict, read_kvn, read_verbose
from skyrotor.catalog.formats.omm_csv import read_csv
from skyrotor.catalog.formats.omm_json import read_json
from skyrotor.catalog.formats.tle import read_tle
from skyrotor.errors import quoted
from skyrotor.files import decode, decode_in_pieces

_HEAD_CHARS = 8192

Reader = Callable[[Iterable[str], Contents], None]


def _on_demand(module: str, function: str) -> Reader:
    """Most stations have no XML, tables or comets, and so never import their readers."""

    def read(pieces: Iterable[str], contents: Contents) -> None:
        getattr(importlib.import_module(f"{__package__}.{module}"), function)(pieces, contents)

    return read


_read_xml = _on_demand("omm_xml", "read_xml")
_read_oem_kvn, _read_oem_xml = _on_demand("oem", "read_oem_kvn"), _on_demand("oem", "read_oem_xml")
_read_horizons = _on_demand("horizons", "read_horizons")
_read_horizons_json = _on_demand("horizons", "read_horizons_json")
_read_mpc = _on_demand("mpc", "read_mpc")

_ASK = "Ask for an OEM, a vector table from JPL Horizons, or a TLE"
_NOT_READ = tuple(
    (re.compile(sign, re.IGNORECASE | re.MULTILINE), text)
    for sign, text in (
        (
            r"CCSDS_OPM_VERS|<(\w{1,20}:)?opm[\s>]",
            f"a CCSDS OPM, which is not supported. {_ASK}; or copy its position and velocity into "
            'a [targets] table of kind "state".',
        ),
        (
            r"CCSDS_(AEM|APM|ACM|CDM|OCM|RDM|TDM)_VERS",
            f"a CCSDS {{}}, which is not supported. {_ASK}.",
        ),
        (r"^ *H1 +CPF", f"an ILRS prediction (CPF), which is not supported. {_ASK}."),
        (r"\A#[a-d][PV]\d{4} ", f"an SP3 orbit, which is not supported. {_ASK}."),
        (r"\Astk\.v\.", f"an STK ephemeris, which is not supported. {_ASK}."),
        (r"\ADAF/SPK", f"a SPICE kernel (SPK), which is not supported. {_ASK}."),
    )
)
# The first that is found in the head of the text decides. Anything else is searched for TLEs.
_SIGNS = tuple(
    (re.compile(sign, re.IGNORECASE | re.MULTILINE), reader)
    for sign, reader in (
        (r"^ *CCSDS_OEM_VERS *=", _read_oem_kvn),
        (r"<(\w{1,20}:)?oem[\s>]", _read_oem_xml),
        (r"<(\w{1,20}:)?(omm|ndm)[\s>]|<!ENTITY|<!DOCTYPE (?!html)", _read_xml),
        (r'^ *(\[\s*[\[{]|\{\s*")', read_json),
        (r"^[ >]*(CCSDS_OMM_VERS|MEAN_MOTION) *=", read_kvn),
        (r"^[ >]*Catalog number *:", read_verbose),
        (r"^ *TLE1 *=", read_gpredict),
        (r"^[ >]*1 \w{5}[A-Z] .{60} *$", read_tle),  # before prose is taken for CSV headings
        (r'(^|[,;|" ])(MEAN[ _-]MOTION|TLE[ _]LINE1|TLE1)(?! *:)[,;|" ]', read_csv),
        (r" (\d{4} \d\d|[I-L]\d\d\w\w)( +\d+\.\d{4,8}){6}", _read_mpc),
    )
)
# What gives away a set in a format that is not being read, in text in lower case. Each begins with
# a fixed string, which makes it quick to search a whole file for.
_TRACES = tuple(
    (re.compile(trace), name, reader)
    for trace, name, reader in (
        (r"mean_motion(?: units=[^<>\n]{1,20})?>", "XML", _read_xml),
        (r'mean_motion"\s{0,9}:', "JSON", read_json),
        (r'tle(?:_line)?1"\s{0,9}:', "JSON", read_json),
        (r"mean_motion[ \t]{0,40}=", "KVN", read_kvn),
        (r"ccsds_oem_vers[ \t]{0,40}=", "OEM", _read_oem_kvn),
        (r"oem>(?<=[/:]oem>)", "OEM in XML", _read_oem_xml),
        (r"catalog number {0,9}:", "AMSAT's verbose form", read_verbose),
        (r"\n[ \t>]{0,40}1 \w\d{4}[a-z] .{60}[ \t]{0,40}\n", "TLE", read_tle),
        (r'mean_motion"?[,;\t|] ?"?[a-z].{0,2000}\n.{0,2000}\d\.\d', "CSV", read_csv),
    )
)
_HORIZONS_REPLY = re.compile(
    r'(^API SOURCE: |"source": ?")NASA/JPL Horizons|^JPL/(HORIZONS|DASTCOM) '
    r"|^ ?(No ephemeris for target|Multiple major-bodies match)",
    re.MULTILINE,
)
_TRACE_CHARS = 4200  # the longest that one can be
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")  # zip and xlsx, gzip, xls


def read_elements(data: bytes, label: str, *, may_quote: bool = True) -> Contents:
    """Read every good set. Raises SkyrotorError if there is none.

    `label` names the source in messages. With `may_quote`, they may show how its text begins.
    """
    contents = Contents(label)
    if data.startswith(_PACKED):
        raise contents.refusal("is an archive or a workbook. Unpack it, or save it as CSV.")
    pieces, guessed = decode_in_pieces(data)
    first = next(pieces, "")
    head = re.sub("[\t\xa0]", " ", first.lstrip()[:_HEAD_CHARS])
    reader = next((reader for sign, reader in _SIGNS if sign.search(head)), read_tle)
    if "$$SOE" in first:  # after a header that may be long, and may quote anything
        reader = _read_horizons_json if head.startswith("{") else _read_horizons
    reader(_noting_other_formats(itertools.chain([first], pieces), reader, contents), contents)
    if not (contents.sets or contents.tables or contents.minor_planets):
        if "$$SOE" not in first and _HORIZONS_REPLY.search(first):
            raise contents.refusal(_why_no_table(data, may_quote))
        raise contents.refusal(_why_empty(contents, head, may_quote))
    if contents.cut_off:
        contents.remark(
            f"is cut off, so {'rows' if contents.rows else 'sets'} may be missing. Fetch it again."
        )
    others = (each[0] for each in (*contents.tables, *contents.minor_planets))
    names = itertools.chain((elements[1] for elements in contents.sets), others)
    if guessed and not all(map(str.isascii, names)):
        contents.remark(
            "is not UTF-8, so letters in its names were guessed (Windows-1252). Save it as UTF-8."
        )
    return contents


def _noting_other_formats(pieces: Iterable[str], used: object, contents: Contents) -> Iterator[str]:
    """Pass the text on. A reader takes a second format for prose, so its sets would be lost."""
    sought = [(trace, name) for trace, name, reader in _TRACES if reader is not used]
    tail = "\n"
    for piece in pieces:
        text = tail + piece.lower()
        for trace, name in sought:
            if trace.search(text):
                contents.remark(
                    f"also holds sets as {name}, which were not read. "
                    "Put each format in a file of its own."
                )
        tail = text[-_TRACE_CHARS:]
        yield piece


def _why_no_table(data: bytes, may_quote: bool) -> str:
    from skyrotor.catalog.formats.horizons import last_words  # slow to import

    ends = f": it ends {quoted(last_words(decode(data)[0]), 200)}" if may_quote else ""
    return f"is a reply from Horizons with no table{ends}. Correct the request, and ask again."


def _why_empty(contents: Contents, head: str, may_quote: bool) -> str:
    for sign, text in _NOT_READ:
        if found := sign.search(head):
            return "is " + text.format(*found.groups())
    if contents.skips:
        remedy = "" if contents.remedy else " Fetch a fresh copy."
        wanted = "table" if contents.rows else "element set"
        return f"holds no usable {wanted}. {contents.skips[0]}{remedy}"
    if not head:
        return "is empty. Fetch a fresh copy."
    if re.search("<!doctype html|<html", head, re.IGNORECASE):
        return "is a web page, not an element file. Use the link to the file itself."
    begins = f": it begins {quoted(head.splitlines()[0], 100)}" if may_quote else ""
    return (
        f"holds no element set{begins}. Give a TLE file, OMM as JSON, CSV, XML or KVN, an OEM, "
        "a vector table from JPL Horizons, or the Minor Planet Center's one-line orbits."
    )
