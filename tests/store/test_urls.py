import subprocess
import sys
import traceback
from pathlib import Path

import pytest

from app.store import open_store
from tests.store.sites import opened


@pytest.mark.anyio
@pytest.mark.parametrize(
    "form", ["a b/c/s.db", "./a b/c/s.db", "~/a b/c/s.db", "{}/a b/c/s.db", "/{}/a b/c/s.db"]
)
async def test_sqlite_makes_its_folder_at_first_use(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    async with opened("sqlite:///" + form.format(tmp_path)) as store:
        assert list(tmp_path.iterdir()) == []
        await store.ping()
    assert (tmp_path / "a b/c/s.db").is_file()


@pytest.mark.parametrize(
    "url",
    [
        "",
        "store.db",
        "postgres://user:hunter2@127.0.0.1/db",
        "user:hunter2@127.0.0.1",
        "sqlite://",
        "sqlite:///",
        "sqlite:///folder/",
        "sqlite://store.db",
        "sqlite://user:hunter2@127.0.0.1/store.db",
        "sqlite:///:memory:",
        "sqlite:///store.db?mode=ro",
        "redis://",
        "redis://:hunter2@",
        "redis://user:hunter2",
        "redis://:hunter2@[::1",
        "redis://:hunter2@a..b",
        "redis://:hunter2@127.0.0.1:99999",
        "redis://:hunter2@127.0.0.1/zero",
        "redis://user:1/hunter2@127.0.0.1",
        "redis://user:1#hunter2@127.0.0.1",
        "redis://user:1?hunter2@127.0.0.1",
        "redis://127.0.0.1?retry_on_timeout=true",
        "redis://127.0.0.1?allow_volatile=maybe",
        "redis://127.0.0.1?ssl_ca_certs=ca.pem",
        "rediss://127.0.0.1?ssl_keyfile=key.pem",
        "redis://127.0.0.1?ssl_x509_strict=false",
        "rediss://127.0.0.1?ssl_x509_strict=no",
    ],
)
def test_a_malformed_url_is_refused_without_its_password(url):
    with pytest.raises(ValueError, match=r"^(A|The) .*store") as caught:
        open_store(url)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_redis_is_imported_only_when_used():
    code = "import sys, app.store; app.store.open_store('sqlite:///s.db'); assert 'redis' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)
