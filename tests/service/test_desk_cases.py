"""Markets and trades as desks state them, with values that were worked out from the method alone."""

import json
from functools import reduce
from pathlib import Path

import pytest

from tests.service import codes

FOLDER = Path(__file__).parent.parent / "reference/desk"
LINES = [
    line
    for name in ("cases", "silent", "life", "fixings")
    for line in (FOLDER / f"{name}.jsonl").read_text().splitlines()
]


def at(value, step):
    return value[int(step) if isinstance(value, list) else step]


@pytest.mark.parametrize("case", list(map(json.loads, LINES)), ids=lambda case: case["about"])
def test_a_desks_case(api, case):
    response = api.post(case["path"], json=case["body"]) if "body" in case else api.get(case["path"])
    reply = response.json()
    assert (response.status_code, reply.get("code")) == (
        422 if "refused" in case else 200,
        case.get("refused"),
    )
    if "warns" in case:
        assert case["warns"] in codes(reply)
    if "silent" in case:
        assert case["silent"] not in codes(reply)
    for path, right in case.get("expect", {}).items():
        expected = (
            right
            if isinstance(right, str | bool)
            else pytest.approx(right, rel=case.get("within", 1e-6), abs=case.get("absolute"))
        )
        assert reduce(at, path.split("."), reply) == expected
