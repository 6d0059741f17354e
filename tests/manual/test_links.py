"""The manual's links, and the paths that it and the code give, lead somewhere."""

import re

import pytest

from tests.manual.pages import PAGES
from tests.service import ROOT

CODE = [path for name in ("app", "vv_pricer", "study", "benchmarks") for path in (ROOT / name).rglob("*.py")]


def links(page):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in set(links(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    assert set(others) - {ROOT / path for path, _ in links(readme)} == set()


def test_the_pages_that_the_code_names_exist():
    named = {name for path in CODE for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert "docs/reference/codes.md" in named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_modules_and_folders_that_the_architecture_names_exist():
    named = re.findall(r"`([\w/]+(?:\.py|\.toml|/))`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    tree = [*CODE, *ROOT.glob("*.toml"), *ROOT.glob("app/**/*.toml"), *ROOT.glob("docs/**/*.py")]
    paths = "\n".join(
        f"/{path.relative_to(ROOT)}" for path in [*tree, *ROOT.glob("tests/*/*"), *ROOT.glob("app/web/*")]
    )
    assert "app/core/" in named
    assert [name for name in named if f"/{name}" not in paths] == []
