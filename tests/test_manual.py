"""The manual's examples run, its links lead somewhere, and it lists every code."""

import ast
import json
import re
import shutil

import pytest

from app.core.vanna_volga.clamps import Clamp
from tests.service import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_ARGUMENT = {"notice": 0, "Notice": 0, "ApiError": 1, "InputError": 2}


def block(page, label):
    return json.loads(re.search(rf"```{label}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1])


def exchanges(page):
    """Each request that is shown with its answer: the path, the body, and that answer's text."""
    shown = r"curl http://127.0.0.1:8000(\S+) [^\n]*-d '([^']*)'\n```[^`]*```json answer\n([^`]*)```"
    found = re.findall(shown, (ROOT / page).read_text("utf-8"))
    return [(path, json.loads(body), answer) for path, body, answer in found]


def rounded_like(reply, shown):
    """The fields of the reply that are shown, to as many decimals."""
    if isinstance(shown, dict):
        return {name: rounded_like(reply[name], value) for name, value in shown.items()}
    if isinstance(shown, list):
        return [rounded_like(*pair) for pair in zip(reply, shown, strict=True)]
    if isinstance(reply, float):
        return round(reply) if isinstance(shown, int) else f"{reply:.{len(shown.partition('.')[2])}f}"
    return reply


@pytest.mark.parametrize(
    "page",
    [each for each in PAGES if "```json answer" in each.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_the_answers_shown_are_the_real_ones(api, page):
    assert len(exchanges(page)) == page.read_text("utf-8").count("```json answer")
    for path, body, answer in exchanges(page):
        shown = json.loads(answer, parse_float=str)
        assert rounded_like(api.post(path, json=body).json(), shown) == shown


def test_the_python_examples_print_what_their_comments_say(warm, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = "".join(
        re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    )
    exec(code, names := {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)
    assert names["table"]["price"].notna().sum() == len(names["trades"])


def test_the_week_prints_what_its_page_shows(warm, capsys):
    code, shown = re.findall(
        r"```(?:python|text)\n(.*?)```", (ROOT / "docs/life.md").read_text("utf-8"), re.DOTALL
    )
    exec(code, {})
    assert capsys.readouterr().out == shown


def test_the_refusal_shown_is_the_real_one(api):
    (_, request, _), *_ = exchanges("docs/api.md")
    request["market"]["quotes"][0]["atm"] = 16.85
    assert api.refusal("/v1/price", request) == block("docs/api.md", "json refusal")


@pytest.mark.parametrize(
    "trade",
    [*block("docs/products.md", "json trades"), *block("docs/schedules.md", "json trades")],
    ids=lambda trade: trade["type"],
)
def test_each_example_trade_prices_on_the_example_market(api, trade):
    ((_, request, _),) = exchanges("docs/conventions.md")
    reply = api.price(request["market"], trade)
    assert reply["price"] * (-1 if trade.get("side") == "sell" else 1) > 0
    assert {warning["code"] for warning in reply["warnings"]} <= {
        "uncalibrated_pair",
        "model_risk",
        "term_structure_ignored",
        "near_kink",
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_warning_error_and_clamp_code_is_listed():
    codes = {clamp.code for clamp in Clamp}
    for source in (ROOT / "app").rglob("*.py"):
        for call in ast.walk(ast.parse(source.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "id", None) in CODE_ARGUMENT:
                code = call.args[CODE_ARGUMENT[call.func.id] :][:1]
                codes |= {each.value for each in code if isinstance(each, ast.Constant)}
    manual = "".join(page.read_text() for page in PAGES)
    assert {"barrier_hit", "too_busy", "expired"} < codes
    assert sorted(code for code in codes if f"`{code}`" not in manual) == []
