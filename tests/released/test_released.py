"""Everything that a release offered or stored still works.

Each folder here is one release's own output: its contract, requests with their replies, flags, settings,
Python names with their parameters, and a store that it wrote.
"""

import csv
import inspect
import io
import json
import pkgutil
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import vv_pricer
from app.cli import cli
from app.moved import MOVED
from app.schemas.limits import Limits
from app.settings import Settings
from tests.service import ROOT, InProcess

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offered.json"))
WORDING = {"message", "detail", "chosen"}
# This warning is an estimate, which may improve.
ADVICE = {"model_risk"}
# Under the diffusion models the numerics may improve, so only these numbers are held, and loosely.
HELD_ON_GRIDS = {"price": 2e-3, "black_scholes": 1e-7, "delta": 2e-2, "vega": 3e-2, "mixing": 3e-2}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def store_url(release, tmp_path):
    with closing(sqlite3.connect(tmp_path / "released.db")) as database:
        database.executescript((release / "store.sql").read_text())
    return f"sqlite:///{tmp_path / 'released.db'}"


def record(release, name):
    return json.loads((release / f"{name}.json").read_text())


def lost(old, new, at, on_grid, free=WORDING):
    """What the old reply had that the new one lacks. A new reply may add fields and warnings."""
    key = at.rpartition(".")[2]
    if key in free or old is None:
        return
    if key in ("warnings", "warning_codes") and isinstance(new, list):
        was, now = (
            {each["code"] if isinstance(each, dict) else each for each in side} for side in (old, new)
        )
        yield from (f"{at} lacks {code}" for code in was - now - ADVICE if not on_grid)
    elif isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from (
                lost(value, new[name], f"{at}.{name}", on_grid, free)
                if name in new
                else [f"{at}.{name} is gone"]
            )
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{at}[{index}]", on_grid, free)
    elif isinstance(old, float) and isinstance(new, int | float):
        is_derivative = any(word in at for word in ("greeks", ".risk.", "by_expiry"))
        room = HELD_ON_GRIDS.get(key) if on_grid else 1e-3 if is_derivative else 1e-5
        if room and abs(new - old) > room * abs(old) + 1e-7:
            yield f"{at} was {old}, is {new}"
    elif old != new:
        yield f"{at} was {old!r:.60}, is {new!r:.60}"


def test_a_loss_is_noticed():
    old = {"price": 1.0, "id": "a", "warnings": [{"code": "barrier_hit"}]}
    assert not list(lost(old, old | {"more": 1}, "reply", False))
    assert len(list(lost(old, {"price": 1.001, "warnings": []}, "reply", False))) == 3


def test_requests_get_the_same_replies_from_the_store_that_it_wrote(warm, release, store_url, tmp_path):
    found, free = [], WORDING | set(record(release, "offered")["wrong"])  # A wrong result may be corrected.
    with InProcess(tmp_path, store_url=store_url, calibration_max_age_days=36500) as api:
        for line, text in enumerate((release / "calls.jsonl").read_text().splitlines(), 1):
            call = json.loads(text)
            response = api.request(call["method"], call["path"], json=call["body"])
            assert response.status_code == call["status"], line
            found += lost(call["reply"], response.json(), f"line {line}", call["on_grid"], free)
    assert found == []


def test_no_route_schema_or_field_is_gone(release, api):
    old, new = record(release, "openapi"), api.get("/openapi.json").json()
    for path, methods in old["paths"].items():
        for method, operation in methods.items():
            assert new["paths"][path][method]["operationId"] == operation["operationId"]
    for name, schema in old["components"]["schemas"].items():
        assert set(schema.get("properties", ())) <= set(
            new["components"]["schemas"][name].get("properties", ())
        )


def test_no_setting_or_flag_is_gone(release):
    offered, commands = record(release, "offered"), typer.main.get_command(cli).commands
    assert set(offered["settings"]) <= set(Settings.model_fields)
    for name, flags in offered["flags"].items():
        taken = {flag for each in commands[name].params for flag in (*each.opts, *each.secondary_opts)}
        assert set(flags) <= taken | {"--help"}


def test_no_keyword_is_gone(release):
    for name, keywords in record(release, "offered").get("keywords", {}).items():
        assert set(keywords) <= set(inspect.signature(getattr(vv_pricer, name)).parameters)


def test_the_command_writes_the_same_sheets(warm, release, store_url, monkeypatch):
    monkeypatch.chdir(release)

    def held(sheet):
        rows = csv.DictReader(io.StringIO(sheet.decode("utf-8-sig")))
        return [
            dict.fromkeys(row)
            | {"id": row["id"], "price": float(row["price"]), "greeks": float(row["delta"])}
            for row in rows
        ]

    for results, files in record(release, "offered")["books"].items():
        arguments = ["price", *files, "--format", "csv", "--model", "black_scholes"]
        written = CliRunner().invoke(cli, arguments, env={"VV_STORE_URL": store_url}).stdout_bytes
        assert list(lost(held((release / results).read_bytes()), held(written), results, False)) == []


def test_python_names_import_and_only_moved_ones_warn(release):
    parameters, moved = record(release, "parameters"), set()
    for name in record(release, "offered")["python"]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = pkgutil.resolve_name(name)
        for warning in caught:
            assert warning.category is DeprecationWarning
            *_, new_name, _, new_module = str(warning.message).removesuffix(".").split()
            assert pkgutil.resolve_name(f"{new_module}:{new_name}") is found
            moved.add(name)
        if name in parameters:
            now, count = list(inspect.signature(found).parameters.values()), len(parameters[name])
            assert [each.name for each in now[:count]] == parameters[name]
            assert all(each.default is not each.empty for each in now[count:]), name
    assert moved == {
        f"app.{module}:{name.partition('=')[0]}"
        for module, entry in MOVED.items()
        for name in entry.split()[1:]
    } & set(record(release, "offered")["python"])


def test_a_program_written_for_the_first_release_gets_the_routes_numbers(api):
    with pytest.warns(DeprecationWarning, match="has moved") as caught:  # noqa: PT031
        from app.schemas.market_data import read_market

        from app.schemas.book import BookBuilder
        from app.schemas.models import model_in_request
        from app.schemas.solve import solve_reply
        from app.schemas.structure import Limits as OldLimits
    assert {warning.filename for warning in caught} == {__file__}
    from app.core.risk.book import price_book
    from app.schemas.solve import SolveRequest

    body = SolveRequest.model_json_schema()["examples"][0] | {"model": {"type": "black_scholes"}}
    request = SolveRequest.model_validate(body)
    model, routed = model_in_request(request.model), api.post("/v1/solve", json=body).json()
    assert solve_reply(request, model, OldLimits(10, 10, 10**6))["level"] == routed["level"]
    builder = BookBuilder(read_market(request.market))
    builder.add(request.trades[0])
    assert price_book(builder.market.core, builder.book(), model.core).values["price"] == [
        routed["trades"][0]["price"]
    ]


def test_the_first_releases_form_still_reads_its_files():
    with pytest.warns(DeprecationWarning, match="has moved"):
        from app.schemas.sheets.form import PortfolioForm

    (example,) = PortfolioForm.model_json_schema()["examples"]
    pricing, markets, trades = PortfolioForm(**example, model="heston").read(limits=Limits(10, 10, 10))
    assert pricing.model.type == "heston"
    assert [market["spot"] for chunk in markets.chunks for market in chunk] == [1.0902]
    assert [trade["id"] for chunk in trades.chunks for trade in chunk] == ["rko"]


def test_a_name_that_was_never_offered_is_not_found():
    with pytest.raises(ImportError):
        from app.schemas.cells import CellWriter  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import app.schemas.portfolio.intake  # noqa: F401


def test_a_moved_module_still_runs_as_a_program(warm):
    done = subprocess.run([sys.executable, "-m", "app.warmup"], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
    assert "kernels ready" in done.stderr
