import asyncio
from types import SimpleNamespace

import pytest

from skyrotor.remote import interfaces
from skyrotor.station.status import Warnings


@pytest.mark.parametrize("turns_between", range(6))
def test_after_quick_edits_the_last_serves_and_only_once_the_port_is_free(
    monkeypatch, turns_between
):
    events = []

    async def serve(table, station, warn):
        events.append(f"open {table}")
        warn(None)
        try:
            await asyncio.Event().wait()
        finally:
            await turns(10)
            events.append(f"closed {table}")

    async def turns(count):
        for _ in range(count):
            await asyncio.sleep(0)

    async def main():
        running = interfaces.Interfaces(SimpleNamespace(warn=Warnings().set))
        await running.start(SimpleNamespace(web="a"))
        running.configure(SimpleNamespace(web="b"))
        await turns(turns_between)
        running.configure(SimpleNamespace(web="c"))
        await turns(50)
        assert events == ["open a", "closed a", "open c"]
        await running.aclose()
        assert events[3:] == ["closed c"]

    monkeypatch.setattr(interfaces, "_SERVERS", {"web": serve})
    asyncio.run(main())
