"""Draws the manual's pictures of the dashboard: `python -m tools.dashboard_pictures`.

It needs Chromium, and Pillow (`pip install pillow`). The station is the demo's, in mid-pass.
"""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from tests.support.browser import chromium, dashboard, fetch
from tests.support.daemon import wait_for
from tests.support.data import ROOT
from tests.support.showcase import showcase

_PICTURES = ROOT / "docs" / "pictures"
_SURROUNDINGS = """
[[keep_out]]
name = "house"
azimuth_deg = [100, 135]
elevation_deg = [0, 30]
"""
# Each view's address, and something that it shows only once its data has come.
_VIEWS = {
    "now": "#land[d]",
    "schedule": "#agenda .entry",
    "history/passes/{id}": "#record svg",
    "setup": ".sighting",
}
_PHONE = {"width": 360, "height": 740}
_GAP = 16


def shoot(page, address: str, ready: str, **options) -> Image.Image:
    page.evaluate("address => location.hash = address", address)
    page.wait_for_selector(ready)
    page.wait_for_timeout(1500)
    return Image.open(io.BytesIO(page.screenshot(**options))).convert("RGB")


def save(picture: Image.Image, name: str) -> None:
    """In 256 colours. The commonest are kept exactly, or the page's near greys would change hue."""
    packed = np.asarray(picture, dtype=np.int32) @ (1 << 16, 1 << 8, 1)
    unique, places, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = unique[:, None] >> (16, 8, 0) & 255
    spread = picture.quantize(128, Image.Quantize.MAXCOVERAGE).getpalette()[: 3 * 128]
    palette = np.vstack([colours[np.argsort(-counts)[:128]], np.reshape(spread, (-1, 3))])
    nearest = np.array([((palette - colour) ** 2).sum(axis=1).argmin() for colour in colours])
    small = Image.fromarray(nearest[places].reshape(packed.shape).astype(np.uint8))
    small.putpalette(palette.ravel().tolist())
    small.save(_PICTURES / name, optimize=True)


def main() -> None:
    with (
        TemporaryDirectory() as folder,
        showcase(Path(folder), more=_SURROUNDINGS, since_s=240) as daemon,
        chromium() as browser,
        dashboard(browser.new_context(timezone_id="UTC"), daemon.port) as page,
    ):
        wait_for(lambda: (daemon.status()["tracking"] or {}).get("error_deg", 9) < 0.05, 90)
        page.set_viewport_size({"width": 1280, "height": 800})
        page.emulate_media(color_scheme="dark")
        save(shoot(page, "now", _VIEWS["now"], full_page=True), "dashboard.png")

        passes = fetch(daemon.port, "/api/history").json["passes"]
        past_id = next(one["id"] for one in passes if one["outcome"] == "cut-short")
        page.set_viewport_size(_PHONE)
        page.emulate_media(color_scheme="light")
        step = _PHONE["width"] + _GAP
        strip = Image.new(
            "RGB", (len(_VIEWS) * step + _GAP, _PHONE["height"] + 2 * _GAP), "#38465a"
        )
        for number, (address, ready) in enumerate(_VIEWS.items()):
            strip.paste(
                shoot(page, address.format(id=past_id), ready), (_GAP + number * step, _GAP)
            )
        save(strip, "dashboard-phone.png")
        if warnings := daemon.status()["warnings"]:
            raise SystemExit(f"The pictures may show a warning, so draw them again: {warnings[0]}")


if __name__ == "__main__":
    main()
