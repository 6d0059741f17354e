"""The outline of a large JSON book must agree with a parser."""

import json
import random
from itertools import pairwise

import pytest

from app.sheets.formats import json_outline


@pytest.mark.parametrize("block", [1, 2, 7, 64])
def test_the_outline_cuts_where_a_parser_would(monkeypatch, block):
    monkeypatch.setattr(json_outline, "_BLOCK", block)
    draw = random.Random(block)

    def anything(depth):
        if depth == 0 or draw.random() < 0.4:
            return "".join(draw.choices(['"', "\\", ",", "[", "]", "{", "}", "é", '"trades":['], k=4))
        items = [anything(depth - 1) for _ in range(draw.randrange(3))]
        return items if draw.random() < 0.5 else {anything(0): items, "trades": items}

    for _ in range(20):
        items = [anything(2) for _ in range(draw.randrange(1, 5))]
        whole = {'x"trades': [1], "before": anything(2), "trades": items, "after": anything(2)}
        document = json.dumps(whole, ensure_ascii=False, indent=draw.choice([None, 1])).encode()
        count, cuts, closed = json_outline.outline_of(document, "trades", 10)
        assert (count, closed) == (len(items), True)
        assert [json.loads(document[start + 1 : end]) for start, end in pairwise(cuts)] == items
