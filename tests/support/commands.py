"""The commands that only compute, run in this process because that is far quicker."""

import contextlib
import io
import json
import re
import shlex
import sys
from typing import NamedTuple
from unittest import mock
from xml.etree import ElementTree

from skyrotor.cli.main import main
from tests.support.configs import write_config
from tests.support.data import ROOT
from tests.support.made_up import made_up_file

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "=<b>&\"'[red]{0}%s"
HOSTILE = MARKUP + "\x1b[2J"


class Result(NamedTuple):
    code: int
    out: str
    err: str


def command(words, *more):
    """`words` is split as a shell would split it; `more` is taken as it is."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["skyrotor", *shlex.split(words), *map(str, more)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            code = end.code or 0
    if isinstance(code, str):
        return Result(1, out.getvalue(), err.getvalue() + code)
    return Result(code, out.getvalue(), err.getvalue())


def output(words, *more):
    result = command(words, *more)
    assert result.code == 0, result.err
    return result.out


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def answer(words, *more):
    return strict_json(output(words, *more, "--json"))


def refusal(words, *more):
    result = command(words, *more)
    assert result.code != 0
    assert result.out == ""
    return result.err


def configured(folder, **tables):
    return "--config", write_config(folder, **tables)


def with_group(folder, **tables):
    """The options for the made-up group at the reference site, with no refraction."""
    return *configured(folder, **tables), "--elements", made_up_file()


def words_in(svg):
    """Return the text that a picture shows. It must be well-formed."""
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def lines_in(svg, colour):
    """Return a picture's lines of one colour, each as a list of points."""
    paths = ElementTree.fromstring(svg).iter(f"{SVG}path")
    return [
        [tuple(map(float, point.split(","))) for point in line.split()]
        for path in paths
        if path.get("stroke") == colour
        for line in path.get("d").split("M")[1:]
    ]


def code_blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", text)
