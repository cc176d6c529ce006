"""The `[web]` table."""

from pydantic import Field

from skyrotor.config.interfaces import Listener


class Web(Listener):
    listen: str = Field("127.0.0.1:8080", description="The address and port of the dashboard.")
