import asyncio
from functools import partial

import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.remote.conversation import Turns
from tests.support.rig import make_setup


def test_backlogs_take_turns_and_the_loop_runs_between_any_two():
    events = []

    async def main():
        turns = Turns()

        def work(name):
            events.append(name)
            if events.count(name) < 2:
                turns.join(partial(work, name))

        for name in "abc":
            turns.join(partial(work, name))
        while events.count("c") < 2:
            if events[-1:] != ["."]:
                events.append(".")
            await asyncio.sleep(0)

    asyncio.run(main())
    assert "".join(events) == ".a.b.c.a.b.c"


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"allow": ["shack"]}, "192.168.1.0/24"),
        ({"allow": []}, "remove the key"),
        ({"allow": "10.0.0.0/8"}, "must be a list"),
        ({"listen": "example.org:4533"}, "127.0.0.1:4533"),
        ({"dump_state_protocol": 2}, "0 or 1"),
    ],
)
def test_a_listener_s_mistakes_are_explained(table, remedy):
    with pytest.raises(SkyrotorError, match=remedy):
        make_setup(rotctld=table)
