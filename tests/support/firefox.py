"""The system's Firefox, kept off the network, and driven through Marionette.

Marionette is built into Firefox, and carries WebDriver's commands as JSON over a socket. Playwright
needs a Firefox of its own making, and Selenium a geckodriver, which Debian 12 does not have.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess

from tests.support.daemon import wait_for

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
_QUIET = {
    "network.dns.disabled": True,  # whatever the rest miss finds no host
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.region.network.url": "",
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "toolkit.telemetry.enabled": False,
    "dom.ipc.processPrelaunch.enabled": False,  # spare processes only cost time
    "fission.autostart": False,
    "network.process.enabled": False,
    "media.rdd-process.enabled": False,
    "extensions.webextensions.remote": False,
    "browser.tabs.remote.separatePrivilegedContentProcess": False,
    "browser.backup.enabled": False,
    "browser.translations.enable": False,
    "places.history.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.newtab.preload": False,
    "marionette.port": 0,  # any that is free
}
# With this Firefox ends rather than connect to another machine. Without it, a release build would
# ignore the setting for its remote settings.
_OFFLINE = {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1", "MOZ_CRASHREPORTER_DISABLE": "1"}
_NOT_YET = {
    "no such element",
    "stale element reference",
    "element not interactable",
    "element click intercepted",
}


class MarionetteError(Exception):
    pass


@contextlib.contextmanager
def firefox(profile):
    prefs = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _QUIET.items())
    (profile / "user.js").write_text("".join(prefs))
    words = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    environment = os.environ | _OFFLINE | {"HOME": str(profile)}
    with subprocess.Popen(words, env=environment) as process:
        try:
            file = profile / "MarionetteActivePort"
            port = wait_for(lambda: file.exists() and file.read_text(), 90)
            with (
                socket.create_connection(("127.0.0.1", int(port)), timeout=90) as connection,
                connection.makefile("rwb") as wire,
            ):
                yield Tab(wire)
        finally:
            process.kill()  # its other processes follow it, and the profile is not wanted


class Tab:
    """Elements are named by XPath, which can go by their text."""

    def __init__(self, wire):
        self._wire = wire
        self._receive()  # its greeting
        self.call("NewSession")

    def _receive(self):
        length = b"".join(iter(lambda: self._wire.read(1).strip(b":"), b""))
        return json.loads(self._wire.read(int(length)))

    def call(self, name, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{name}", parameters]).encode()
        self._wire.write(b"%d:%b" % (len(message), message))
        self._wire.flush()
        *_, error, result = self._receive()
        if error:
            raise MarionetteError(error["error"], error["message"])
        return result.get("value", result) if isinstance(result, dict) else result

    def run(self, script):
        return self.call("ExecuteScript", script=script, sandbox=None)

    def on(self, xpath, name, **parameters):
        """Give that command for the element, as soon as there is one that can take it."""

        def attempt():
            try:
                (element,) = self.call("FindElement", using="xpath", value=xpath).values()
                usable = self.call("IsElementDisplayed", id=element)
                usable = usable and self.call("IsElementEnabled", id=element)
                return usable and [self.call(name, id=element, **parameters)]
            except MarionetteError as error:
                if error.args[0] not in _NOT_YET:
                    raise
                return None

        return wait_for(attempt)[0]

    def click(self, xpath):
        self.on(xpath, "ElementClick")

    def text(self, xpath):
        return self.on(xpath, "GetElementText")
