import gc
import os
import uuid

import pytest
from hypothesis import settings

# Many tests start the program. Where this is set, each start would compile all of it again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# As the program does. The threads would only spin, on cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def _fail_skip_under_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped under CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_under_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_under_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Nearly all that is made here lasts for the whole run, so don't search it for garbage."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def _no_personal_config(monkeypatch, request, tmp_path_factory):
    """Keep every test away from the config and state of whoever runs it."""
    if "tmp_path" in request.fixturenames:
        home = request.getfixturevalue("tmp_path")
    else:  # to make a tmp_path takes longer than most tests do
        home = tmp_path_factory.getbasetemp() / uuid.uuid4().hex
    monkeypatch.delenv("SKYROTOR_CONFIG", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "xdg-config"))
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "xdg-state"))


@pytest.fixture
def short_plans(monkeypatch):
    """Plan five minutes ahead, not two hours: for tests that follow a slow target for less."""
    monkeypatch.setattr("skyrotor.setup.planned_pass.LONGEST_PLAN_S", 300.0)
