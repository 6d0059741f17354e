"""The generated reference is current, and the list of codes matches the source."""

import ast
import re

import pytest

from docs.reference.generate import CODES, FOLDER, pages
from tests.service import ROOT

SOURCES = [path.read_text("utf-8") for path in (ROOT / "app").rglob("*.py")]
# For each kind of code, the calls that take one, and its place among their arguments.
TAKEN_BY = {
    "warnings": {"notice": 0, "Notice": 0, "RowNote": 0, "warn": 0},
    "errors": {"ApiError": 1, "InputError": 2, "DoubtError": 2, "sheet_error": 2, "stop": 2},
}


def listed(kind):
    return {code for group in CODES[kind].values() for code in group}


def raised(kind):
    codes = set()
    for source in SOURCES:
        for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
            place = TAKEN_BY[kind].get(getattr(call.func, "id", None) or getattr(call.func, "attr", None))
            if place is not None:
                codes |= {each.value for each in call.args[place:][:1] if isinstance(each, ast.Constant)}
    return codes


def test_the_committed_pages_are_current():
    committed = {page.name: page.read_text("utf-8") for page in FOLDER.glob("*.md")}
    generated = pages()
    stale = [name for name in committed | generated if committed.get(name) != generated.get(name)]
    assert stale == [], "Run: make reference"


@pytest.mark.parametrize(("kind", "known"), [("warnings", "barrier_hit"), ("errors", "expired")])
def test_every_code_that_is_raised_is_listed(kind, known):
    assert known in raised(kind)
    assert sorted(raised(kind) - listed(kind)) == [], "Describe them in app/schemas/codes.toml"


def test_every_listed_code_is_in_the_source():
    text = "".join(SOURCES) + (ROOT / "deploy/nginx.conf").read_text("utf-8")
    assert sorted((listed("warnings") | listed("errors")) - set(re.findall(r'"(\w+)(?=")', text))) == []
