"""A primary gives way to its replica, behind one address."""

import asyncio

import pytest

from app.store import StoreUnavailableError
from app.store.redis import client
from tests.redis_server import replicated
from tests.store.address import Address
from tests.store.samples import EURUSD, parameters
from tests.store.sites import opened

pytestmark = pytest.mark.anyio


@pytest.fixture
async def before_failover(tmp_path, request):
    """The store has all its connections open to the first server, and one version in both."""
    with replicated(tmp_path, *getattr(request, "param", ())) as (old, new), Address(old) as address:
        async with opened(address.url) as store:
            await store.write(EURUSD, parameters(1))
            await asyncio.gather(*(store.ping() for _ in range(8)))
            old.hand_over_to(new)
            address.server = new
            yield store, old, new


@pytest.mark.parametrize("before_failover", [(), ("--rename-command", "INFO", "")], indirect=True)
async def test_the_first_write_finds_the_new_primary(before_failover):
    store, old, new = before_failover
    old.command("REPLICAOF", "127.0.0.1", new.port)
    written = await asyncio.gather(*(store.write(EURUSD, parameters()) for _ in range(8)))
    assert sorted(each.version for each in written) == list(range(2, 10))


async def test_a_probe_does_not_report_the_old_primary(before_failover):
    store, old, new = before_failover
    old.command("REPLICAOF", "127.0.0.1", new.port)
    assert await store.ping() == []


async def test_a_reader_does_not_stay_with_a_primary_that_was_left_behind(before_failover, monkeypatch):
    store, _, new = before_failover
    async with opened(new.url) as other:
        written = await other.write(EURUSD, parameters(2))
    monkeypatch.setattr(client, "_CONNECTION_SECONDS", 0.01)
    await asyncio.sleep(0.02)
    assert await store.current(EURUSD) == written


async def test_a_primary_that_fell_silent_costs_one_time_out_and_not_one_for_each_connection(before_failover):
    store, old, _ = before_failover
    old.pause()
    with pytest.raises(StoreUnavailableError, match="no answer"):
        await store.current(EURUSD)
    assert {each.version for each in await asyncio.gather(*(store.current(EURUSD) for _ in range(8)))} == {1}


async def test_a_read_that_is_cut_off_is_made_again(before_failover):
    store, old, _ = before_failover
    old.pause()
    reading = asyncio.create_task(store.current(EURUSD))
    await asyncio.sleep(0.05)
    old.kill()
    assert (await reading).version == 1
