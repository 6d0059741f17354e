"""Changes that are safe to repeat, and tags that are never given out twice."""

import asyncio

import pytest

from app.store import Idempotency, KeyReusedError, VersionConflictError
from tests.store.samples import EURUSD, USDCHF, parameters
from tests.store.sites import opened

pytestmark = pytest.mark.anyio

ONCE = Idempotency("desk-7", "a write")


async def test_a_repeat_gets_the_first_version_whatever_has_happened_since(site, store):
    first = await store.write(EURUSD, parameters(1), if_none_match=True, once=ONCE)
    second = await store.write(EURUSD, parameters(2))
    async with opened(site.url) as other:
        assert await other.write(EURUSD, parameters(1), if_none_match=True, once=ONCE) == first
    assert await store.history(EURUSD) == [first, second]


async def test_repeats_that_race_make_one_version(site, store):
    async with opened(site.url) as other:
        written = await asyncio.gather(
            *(each.write(EURUSD, parameters(), once=ONCE) for each in [store, other] * 8)
        )
    assert list(set(written)) == await store.history(EURUSD)


async def test_a_repeated_retirement_spares_a_later_version(store):
    await store.write(EURUSD, parameters(1))
    assert await store.retire(EURUSD, once=ONCE) == 1
    later = await store.write(EURUSD, parameters(2))
    assert await store.retire(EURUSD, once=ONCE) == 1
    assert await store.current(EURUSD) == later


async def test_a_key_belongs_to_one_request_of_a_pair(store):
    first = await store.write(EURUSD, parameters(1), once=ONCE)
    with pytest.raises(KeyReusedError, match="version 1 of EURUSD"):
        await store.write(EURUSD, parameters(2), once=Idempotency(ONCE.key, "another write"))
    assert await store.history(EURUSD) == [first]
    assert (await store.write(USDCHF, parameters(2), once=ONCE)).parameters == parameters(2)


async def test_a_refused_change_does_not_use_up_its_key(store):
    with pytest.raises(VersionConflictError):
        await store.write(EURUSD, parameters(), if_match="*", once=ONCE)
    assert (await store.write(EURUSD, parameters(), once=Idempotency(ONCE.key, "unconditional"))).version == 1


async def test_a_tag_does_not_match_the_same_number_in_an_emptied_store(site, store):
    old = await store.write(EURUSD, parameters(1))
    site.empty()
    new = await store.write(EURUSD, parameters(2))
    assert new.version == old.version
    for change in (
        store.write(EURUSD, parameters(), if_match={old.tag}),
        store.retire(EURUSD, if_match={old.tag}),
    ):
        with pytest.raises(VersionConflictError):
            await change
    assert (await store.write(EURUSD, parameters(), if_match={new.tag})).version == 2
