"""The backup and restore commands of docs/deployment.md, as they are written there."""

import os
import sys
from pathlib import Path

from tests.manual.pages import documented
from tests.service import InProcess
from tests.system.cluster import compose_redis
from tests.system.tools import AS_WRITER, PARAMETERS, WRITE_KEY, run, tool

PATH = "/v1/calibrations/EURUSD"


def shell(comment, folder, **variables):
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run("sh", "-ec", documented(comment), cwd=folder, env=os.environ | variables | {"PATH": search_path})


def write(api, a):
    return api.request("PUT", PATH, json=PARAMETERS | {"a": a}, headers=AS_WRITER).json()["version"]


def make_history(api):
    assert [write(api, 0.1), write(api, 0.2)] == [1, 2]
    return api.get(f"{PATH}/versions").json()


def test_sqlite_is_backed_up_while_in_use_and_restored_over_later_changes(warm, tmp_path):
    store = str(tmp_path / "store.db")
    with InProcess(tmp_path, write_keys=WRITE_KEY) as api:
        history = make_history(api)
        shell("Back up SQLite", tmp_path, STORE=store)
        write(api, 0.3)
    shell("Restore SQLite", tmp_path, STORE=store)
    with InProcess(tmp_path, write_keys=WRITE_KEY) as api:
        assert api.get(f"{PATH}/versions").json() == history
        assert write(api, 0.4) == 3


def test_redis_is_restored_to_another_server_and_survives_its_restart(warm, tmp_path):
    def service_on(redis):
        return InProcess(tmp_path, store_url=redis.url, write_keys=WRITE_KEY)

    with compose_redis(tmp_path / "old") as old, service_on(old) as api:
        history = make_history(api)
        shell("Back up Redis", tmp_path, REDIS_CLI=f"{tool('redis-cli')} -p {old.port}")
    with compose_redis(tmp_path / "new") as new:
        with service_on(new) as api:
            write(api, 0.3)
        shell("Restore Redis", tmp_path, REDIS_CLI=f"{tool('redis-cli')} -p {new.port}")
        new.restart()
        with service_on(new) as api:
            assert api.get(f"{PATH}/versions").json() == history
            assert write(api, 0.4) == 3
