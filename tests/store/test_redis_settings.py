import re
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from app.store import StoreUnavailableError
from tests.ports import free_port
from tests.redis_server import RedisServer, replicated
from tests.store.samples import EURUSD, parameters
from tests.store.sites import opened

pytestmark = pytest.mark.anyio

NO_CONFIG = ("--rename-command", "CONFIG", "")
NO_INFO = ("--rename-command", "INFO", "")


@pytest.mark.parametrize("hidden", [(), NO_CONFIG, NO_INFO], ids=["open", "no CONFIG", "no INFO"])
async def test_without_append_only_persistence_writes_need_consent(tmp_path, hidden):
    with RedisServer(tmp_path, "--appendonly", "no", *hidden) as server:
        async with opened(server.url) as store, opened(f"{server.url}?allow_volatile=true") as consenting:
            with pytest.raises(StoreUnavailableError, match=r"appendonly yes.*allow_volatile=true"):
                await store.write(EURUSD, parameters())
            written = await consenting.write(EURUSD, parameters())
            assert await store.history(EURUSD) == [written]
            assert "appendonly yes" in (await consenting.ping())[0]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (("--appendfsync", "everysec"), "set `appendfsync always`"),
        (("--maxmemory-policy", "allkeys-lru"), "noeviction"),
        (NO_CONFIG, "does not disclose"),
        (("--user", "default", "on", "nopass", "~*", "+@all", "-@dangerous"), "changes are not refused"),
    ],
)
async def test_weak_or_hidden_settings_are_reported_and_logged_once(tmp_path, caplog, options, advice):
    with RedisServer(tmp_path, *options) as server:
        async with opened(server.url) as store:
            await store.write(EURUSD, parameters())
            (warning,) = await store.ping()
    assert advice in warning
    assert caplog.messages == [warning]


async def test_the_manual_s_restricted_user_works_and_is_refused_by_a_redis_that_keeps_nothing(tmp_path):
    (command,) = re.findall(
        r"^ACL SETUSER .*", (Path(__file__).parents[2] / "docs/store.md").read_text(), re.M
    )
    with RedisServer(tmp_path) as server:
        server.command(*command.split())
        async with opened(f"redis://vv-pricer:PASSWORD@127.0.0.1:{server.port}/2") as store:
            assert (await store.write(EURUSD, parameters())).version == 1
            assert await store.ping() == []
            server.command("CONFIG", "SET", "appendonly", "no")
            with pytest.raises(StoreUnavailableError, match="appendonly yes"):
                await store.retire(EURUSD)


async def test_a_replica_is_reported(tmp_path):
    with replicated(tmp_path) as (_, replica):
        async with opened(replica.url) as store:
            assert "is a replica" in (await store.ping())[0]


async def test_passwords_and_databases(tmp_path):
    with RedisServer(tmp_path, "--requirepass", "p@ss/word") as server:
        url = f"redis://:p%40ss%2Fword@127.0.0.1:{server.port}"
        async with opened(f"{url}/3") as store, opened(url) as in_database_0:
            await store.write(EURUSD, parameters())
            assert await in_database_0.current(EURUSD) is None
        async with opened(f"redis://:hunter2@127.0.0.1:{server.port}") as store:
            with pytest.raises(StoreUnavailableError, match="password") as caught:
                await store.current(EURUSD)
    assert "hunter2" not in str(caught.value)


async def test_a_password_echoed_by_the_server_is_hidden(tmp_path):
    with RedisServer(tmp_path, "--rename-command", "AUTH", "") as server:
        async with opened(f"redis://:hunter2@127.0.0.1:{server.port}") as store:
            with pytest.raises(StoreUnavailableError, match="unknown command") as caught:
                await store.ping()
    assert "hunter2" not in str(caught.value)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
async def test_tls_verifies_the_server(tmp_path):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    cert, key, port = str(tmp_path / "cert"), str(tmp_path / "key"), str(free_port())
    options = ("--tls-port", port, "--tls-cert-file", cert, "--tls-key-file", key, "--tls-ca-cert-file", cert)
    url = f"rediss://127.0.0.1:{port}?ssl_certfile={cert}&ssl_keyfile={key}"

    with RedisServer(tmp_path, *options):
        async with opened(f"{url}&ssl_ca_certs={cert}") as store:
            assert (await store.write(EURUSD, parameters())).version == 1
        for bad_url, cause in ((url, "verify failed"), (f"{url}&ssl_ca_certs={cert}.gone", "No such file")):
            async with opened(bad_url) as store:
                with pytest.raises(StoreUnavailableError, match=cause):
                    await store.ping()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
async def test_tls_can_accept_a_private_authority_whose_certificates_lack_extensions(tmp_path, monkeypatch):
    def as_from_python_3_13(create=ssl.create_default_context):
        context = create()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    new = "openssl req -x509 -newkey rsa:2048 -nodes"
    for request in (
        f"{new} -keyout ca.key -out ca -subj /CN=authority",
        f"{new} -keyout other.key -out other -subj /CN=other",
        f"{new} -keyout key -out cert -subj /CN=db -CA ca -CAkey ca.key -addext subjectAltName=IP:127.0.0.1",
    ):
        subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    port = str(free_port())
    options = ("--tls-cert-file", str(tmp_path / "cert"), "--tls-key-file", str(tmp_path / "key"))
    url = f"rediss://127.0.0.1:{port}?ssl_ca_certs={tmp_path}"

    with RedisServer(tmp_path, "--tls-port", port, "--tls-auth-clients", "no", *options):
        async with opened(f"{url}/ca&ssl_x509_strict=false") as store:
            assert await store.ping() == []
        for refused, words in (
            ("ca", "ssl_x509_strict=false"),
            ("other&ssl_x509_strict=false", "verify failed"),
        ):
            async with opened(f"{url}/{refused}") as store:
                with pytest.raises(StoreUnavailableError, match=words):
                    await store.ping()
