"""`catalog update`, against a server on loopback."""

from functools import partial

from skyrotor.config.load import load_config
from skyrotor.daemon.downloads import Downloads
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from tests.support.configs import write_config
from tests.support.element_server import ElementServer, status, whole
from tests.support.made_up import made_up_file
from tests.support.rig import Rig


def rig_with(folder, server):
    path = write_config(folder, elements={"sources": [server.url]})
    files = WatchedFiles(path, load_config(path))
    rig = Rig(files.findings.setup, features={"downloads": Downloads})
    return rig, partial(FileWatcher, files, rig.station)


def test_what_is_downloaded_is_then_loaded_and_not_asked_for_again(tmp_path):
    with ElementServer(whole(made_up_file().read_text())) as server:
        rig, make_watcher = rig_with(tmp_path, server)
        assert "no satellites are loaded" in rig.say("catalog")
        assert rig.say("catalog update").endswith("ok whatever is new is loaded in a moment")
        rig.station.add_feature("file watcher", lambda _: make_watcher())
        rig.run(3)
        assert "HI-44" in rig.say("catalog HI-44").split("\n")[0]
        assert rig.say("catalog update").endswith("ok it is too soon to ask again")
        assert len(server.requests) == 1


def test_a_server_s_refusal_is_an_error(tmp_path):
    with ElementServer(status(404)) as server:
        reply = rig_with(tmp_path, server)[0].say("catalog update")
    assert reply.startswith("error")
    assert "404" in reply
