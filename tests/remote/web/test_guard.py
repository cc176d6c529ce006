import socket
import stat

import pytest
from pydantic import ValidationError

from skyrotor.config.interfaces import WebConfig
from skyrotor.errors import SkyrotorError
from skyrotor.remote.web.guard import Guard
from skyrotor.state.token import FILE_NAME, token_in_force

OWN = "192.0.2.7"
OPEN = WebConfig(listen="0.0.0.0:8080")


@pytest.fixture
def guard(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Pi")
    return Guard("0123456789abcdef", ["Mast.example"])


@pytest.mark.parametrize(
    "host",
    ["localhost:80", "127.0.0.1", "[::1]:80", f"{OWN}:80", "pi", "pi.local.:80", "mast.example"],
)
def test_this_machines_names_are_ours(guard, host):
    guard.check_source({"Host": host, "Origin": f"http://{host}"}, OWN)
    with pytest.raises(SkyrotorError, match="Another site"):
        guard.check_source({"Host": host, "Origin": "http://localhost:81"}, OWN)


@pytest.mark.parametrize(
    "host", ["", "192.0.2.8", "pi.other.example", "127.0.0.1.example", "x@pi", "pi:80:80", "[pi]"]
)
def test_other_names_are_not(guard, host):
    with pytest.raises(SkyrotorError, match="not a name of this machine"):
        guard.check_source({"Host": host, "Origin": f"http://{host}"}, OWN)


def test_another_site_may_link_here_but_not_embed(guard):
    headers = {"Host": "pi", "Sec-Fetch-Site": "cross-site"}
    guard.check_source(headers | {"Sec-Fetch-Dest": "document"}, OWN)
    with pytest.raises(SkyrotorError, match="Another site"):
        guard.check_source(headers | {"Sec-Fetch-Dest": "image"}, OWN)


@pytest.mark.parametrize("given", ["", "Bearer", "Bearer 0123", "Bearer é\udcff", "Basic x"])
def test_only_the_token_will_do(guard, given):
    guard.check_token({"Authorization": "Bearer 0123456789abcdef"})
    with pytest.raises(SkyrotorError, match="skyrotor link"):
        guard.check_token({"Authorization": given})


@pytest.mark.parametrize("listen", ["0.0.0.0:80", "[::]:80", f"{OWN}:80"])
def test_beyond_loopback_a_private_token_is_made_once(tmp_path, listen):
    token = token_in_force(WebConfig(listen=listen), tmp_path)
    assert len(token) >= 22
    assert token_in_force(OPEN, tmp_path) == token
    assert stat.S_IMODE((tmp_path / FILE_NAME).stat().st_mode) == 0o600


def test_loopback_needs_no_token_unless_one_is_given(tmp_path):
    assert token_in_force(WebConfig(), tmp_path) is None
    assert token_in_force(WebConfig(token="a" * 16), tmp_path) == "a" * 16
    assert not (tmp_path / FILE_NAME).exists()


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ('{"version": 2}', "newer"),
        ('{"version": 1, "token": ""}', "damaged"),
        ('{"version": 1, "token": 5}', "damaged"),
        ("[]", "damaged"),
        ("", "damaged"),
    ],
)
def test_a_token_file_that_is_not_understood_is_left_alone(tmp_path, stored, cause):
    (tmp_path / FILE_NAME).write_text(stored)
    with pytest.raises(SkyrotorError, match=cause):
        token_in_force(OPEN, tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == stored


@pytest.mark.parametrize(
    "keys", [{"token": ""}, {"token": "short"}, {"hosts": ["*"]}, {"hosts": ["mast:8080"]}]
)
def test_weak_or_mistaken_keys_are_refused(keys):
    with pytest.raises(ValidationError):
        WebConfig(**keys)
