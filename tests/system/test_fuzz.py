"""Schemathesis against the committed schema. FUZZ_REQUESTS asks for rounds until so many are sent."""

import itertools
import json
import os
from collections import Counter
from pathlib import Path

from tests.system.tools import SCHEMA, WRITE_KEY, run, tool

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "only_finite_numbers",
)


def fuzz(service, folder, seed, phases, examples):
    # With its cache, a round would replay cases of the one before, and those lack what the hooks read.
    (folder / "schemathesis.toml").write_text("[cache]\nenabled = false\n")
    hooks = {"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("fuzz_hooks.py")), "FUZZ_SEED": str(seed)}
    run(
        *(tool("schemathesis"), "run", SCHEMA, f"--url={service.url}", f"--checks={','.join(CHECKS)}"),
        *(f"--seed={seed}", f"--phases={phases}", f"--max-examples={examples}", "--no-shrink"),
        *("--generation-database=none", "--suppress-health-check=all", "--request-timeout=120"),
        f"--header=Authorization: Bearer {WRITE_KEY}",
        cwd=folder,
        env=os.environ | hooks | {"NO_PROXY": "127.0.0.1"},
        timeout=3600,
    )
    return [line.split() for line in (folder / "requests.log").read_text().splitlines()]


def test_no_request_gets_a_reply_outside_the_schema(service, tmp_path):
    requests = fuzz(service, tmp_path, 0, "examples,fuzzing", 50)
    for seed in itertools.count(1):
        if len(requests) >= int(os.environ.get("FUZZ_REQUESTS", 0)):
            break
        requests = fuzz(service, tmp_path, seed, "coverage,fuzzing" if seed == 1 else "fuzzing", 300)

    assert "Compiling" not in service.log.read_text(), "A request waited for a kernel to compile."
    sent = Counter(name for name, _ in requests)
    answered = Counter(name for name, status in requests if status == "200")
    print(
        f"\n{len(requests)} requests. With a 200:",
        *(f"{name} {answered[name]}/{sent[name]}" for name in sent),
        sep="\n",
    )
    for operations in json.loads(SCHEMA.read_text())["paths"].values():
        if name := operations.get("post", {}).get("operationId"):
            assert answered[name] > 0.15 * sent[name], f"Too few requests to {name} got past validation."
