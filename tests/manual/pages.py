"""The manual's pages, and the blocks of code on them."""

import re
from typing import NamedTuple

from tests.service import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Block(NamedTuple):
    label: str
    """What follows the opening fence, such as `sh` or `json answer`."""
    text: str

    @property
    def title(self):
        """The comment on a shell block's first line. A block that has one is listed in docs/testing.md."""
        first = self.text.partition("\n")[0]
        return first.removeprefix("# ") if self.label == "sh" and first.startswith("# ") else None


def blocks(page):
    found = re.findall(
        r"^ *```([^\n]*)\n(.*?)^ *```$", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
    return [Block(*each) for each in found]


def documented(title):
    """The commands of the shell block with this title."""
    (block,) = [block for page in PAGES for block in blocks(page) if block.title == title]
    return block.text.partition("\n")[2]
