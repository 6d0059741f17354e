"""The manual's examples run and give what their pages show. Those that do not run here are listed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, blocks
from tests.service import ROOT, listening
from tests.system.tools import tool

SERVICE = "http://127.0.0.1:8000"
SHOWN = ("json answer", "text output")
# An untitled block is run, so it may hold only commands that end and that stay on this machine.
RUNNABLE = rf"curl [^\n]*{re.escape(SERVICE)}/|vv-pricer (price|risk|scenarios|pnl) "


def is_run_here(block):
    return block.label == "python" or (block.label == "sh" and not block.title)


def commands_in(script):
    return re.sub(r"'[^']*'|\\\n", " ", script).splitlines()


def json_in(page, label):
    return json.loads(next(block.text for block in blocks(page) if block.label == label))


def first_request(page):
    return json.loads(re.search(r"-d '([^']*)'", (ROOT / page).read_text("utf-8"))[1])


def rounded_like(reply, shown):
    """The fields of the reply that are shown, to as many decimals."""
    if isinstance(shown, dict):
        return {name: rounded_like(reply[name], value) for name, value in shown.items()}
    if isinstance(shown, list):
        return [rounded_like(*pair) for pair in zip(reply, shown, strict=True)]
    if isinstance(reply, float):
        return round(reply) if isinstance(shown, int) else f"{reply:.{len(shown.partition('.')[2])}f}"
    return reply


def assert_shows(block, printed):
    """An answer may leave out fields. An output may leave out lines, and the ends of lines."""
    if block.label == "json answer":
        shown = json.loads(block.text, parse_float=str)
        assert rounded_like(json.loads(printed), shown) == shown
        return
    lines = iter(printed.splitlines())
    for words in filter(None, map(str.split, block.text.splitlines())):
        assert any(line.split()[: len(words)] == words for line in lines), f"{words} is not in:\n{printed}"


def run_in_shell(script, url, folder):
    assert all(re.match(RUNNABLE, each) for each in commands_in(script)), "Give this block a title"
    if "curl" in script:
        script = f'curl() {{ {tool("curl")} --silent --fail-with-body "$@"; }}\n{script}'
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "VV_STORE_URL": f"sqlite:///{folder}/store.db",
        "no_proxy": "*",
    }
    done = subprocess.run(
        ["sh", "-ec", script.replace(SERVICE, url)], capture_output=True, encoding="utf-8", env=environment
    )
    assert done.returncode == 0, script + done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(map(is_run_here, blocks(page)))], ids=lambda page: page.name
)
def test_a_pages_examples_give_what_it_shows(page, new_api, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, printed = {}, None
    with listening(new_api) as url:
        for block in blocks(page):
            if block.label in SHOWN:
                assert_shows(block, printed)
            elif not is_run_here(block):
                printed = None
            elif block.label == "sh":
                printed = run_in_shell(block.text, url, tmp_path)
            else:
                exec(block.text, names)
                printed = capsys.readouterr().out
                if comments := re.findall(r"print\(.*  # (.*)", block.text):
                    assert printed.splitlines() == comments


def test_every_other_shell_block_is_listed_with_its_test_or_as_not_run():
    table = (ROOT / "docs/testing.md").read_text("utf-8").partition("| Block | Run by |\n|---|---|\n")[2]
    rows = re.findall(r"^\| (.*) \| (.*) \|$", table.partition("\n\n")[0], re.MULTILINE)
    listed = {title: runner for titles, runner in rows for title in titles.split("; ")}
    every = [block for page in PAGES for block in blocks(page)]
    assert sorted(block.title for block in every if block.title) == sorted(listed)
    for title, runner in listed.items():
        if not runner.startswith("Not run"):
            assert f'"{title}"' in (ROOT / runner.split("`")[1]).read_text("utf-8")
    assert {block.label.partition(" ")[0] for block in every} <= {"sh", "python", "json", "text", "csv"}


def test_the_refusal_shown_is_the_real_one(api):
    request = first_request("docs/api.md")
    request["market"]["quotes"][0]["atm"] = 16.85
    assert api.refusal("/v1/price", request) == json_in("docs/api.md", "json refusal")


@pytest.mark.parametrize(
    "trade",
    [*json_in("docs/products.md", "json trades"), *json_in("docs/schedules.md", "json trades")],
    ids=lambda trade: trade["type"],
)
def test_each_example_trade_prices_on_the_example_market(api, trade):
    reply = api.price(first_request("docs/conventions.md")["market"], trade)
    assert reply["price"] * (-1 if trade.get("side") == "sell" else 1) > 0
    assert {warning["code"] for warning in reply["warnings"]} <= {
        "uncalibrated_pair",
        "model_risk",
        "term_structure_ignored",
        "near_kink",
    }
