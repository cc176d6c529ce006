"""The real Apprise, against loopback servers; and real programs."""

import os

from skyrotor.cli.checks.alerts import check_alerts
from skyrotor.cli.checks.computer import Computer
from skyrotor.config.alerts import AlertsConfig
from skyrotor.features.alerts.message import compose
from skyrotor.features.alerts.sending import COMMAND, Sending, destinations
from skyrotor.state.alerts import Alert
from tests.support.alerts import Inbox
from tests.support.daemon import free_port, is_running, wait_for

TITLE = "$(touch x) <b>É</b>"


def send(folder, limit_s=60, **table):
    alert = Alert(time_s=0, kind="fault", level="failure", title=TITLE, text="It is 3° off.")
    config = AlertsConfig(**table)
    messages = dict.fromkeys(destinations(config), compose("Roof", (alert,)))
    return Sending(folder, limit_s).send(config, messages)


def test_each_url_has_its_own_outcome_which_quotes_no_secret(tmp_path):
    with Inbox() as inbox:
        closed = f"json://me:hush@127.0.0.1:{free_port()}"
        urls = inbox.url("hush"), inbox.url("refuse/hush"), closed, "nonesuch://hush"
        assert send(tmp_path, urls=urls) == {
            "URL 2": "the service answered with HTTP status 401",
            "URL 3": "the service cannot be reached",
            "URL 4": "Apprise does not understand this URL",
        }
    (post,) = inbox.posts
    assert (post["title"], post["type"]) == (f"Roof: {TITLE}", "failure")
    assert post["message"].startswith("It is 3° off.")


def test_a_program_gets_the_message_as_text_and_runs_nicely(tmp_path, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    script = 'cat >got; echo "$SKYROTOR_ALERT $SKYROTOR_LEVEL $NOTIFY_SOCKET$(nice)" >>got'
    assert send(tmp_path, command=("sh", "-c", script)) == {}
    title, text, _, variables = (tmp_path / "got").read_text().splitlines()
    assert (title, text) == (f"Roof: {TITLE}", "It is 3° off.")
    assert variables == f"fault failure {min(os.nice(0) + 10, 19)}"


def test_a_program_that_fails_is_named_without_its_arguments_or_output(tmp_path, capfd):
    failing = "sh", "-c", "echo hush; echo hush >&2; exit 3"
    assert send(tmp_path, command=failing) == {COMMAND: "sh failed with status 3"}
    (why,) = send(tmp_path, command=("./tell --key hush",)).values()
    assert why == "./tell ... cannot be run (No such file or directory)"
    assert "hush" not in "".join(capfd.readouterr())


def test_a_hung_program_is_ended_with_its_children(tmp_path):
    def child():
        failures = send(tmp_path, 0.2, command=("sh", "-c", "sleep 100 & echo $! >pid; wait"))
        assert failures == {COMMAND: "sh did not end within 0.2 s"}
        return (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()

    pid = int(wait_for(child))  # on a busy machine it may be ended before it has a child
    wait_for(lambda: not is_running(pid))


def test_doctor_sends_nothing_and_names_what_cannot_work(tmp_path):
    user = Computer().user
    with Inbox() as inbox:
        config = AlertsConfig(urls=(inbox.url(), "nonesuch://hush"), command=("./tell", "hush"))
        url, command = check_alerts(config, tmp_path, user)
    assert (url.status, command.status, inbox.posts) == ("failed", "failed", [])
    assert "URL 2" in url.text
    assert "hush" not in repr([url, command])
    assert next(check_alerts(AlertsConfig(command=("sh",)), tmp_path, user)).status == "ok"
