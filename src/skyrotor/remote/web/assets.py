"""The page's files, read and compressed once. No request ever names a path on disk."""

import gzip
import zlib
from dataclasses import dataclass
from functools import cache
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


@dataclass(frozen=True)
class Asset:
    content_type: str
    plain: bytes
    packed: bytes
    tag: str

    async def respond(self, request: web.BaseRequest) -> web.Response:
        headers = {"ETag": self.tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == self.tag:
            return web.Response(status=HTTPStatus.NOT_MODIFIED, headers=headers)
        body = self.plain
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            body, headers["Content-Encoding"] = self.packed, "gzip"
        return web.Response(
            body=body, content_type=self.content_type, charset="utf-8", headers=headers
        )


@cache
def load_assets() -> dict[str, Asset]:
    """Return each file by its path in a URL."""
    package, assets = files("skyrotor"), {}
    for file in (*(package / "remote/web/static").iterdir(), package / "plot/land.json"):
        if content_type := _TYPES.get(PurePath(file.name).suffix):
            data = file.read_bytes()
            path = "/" if file.name == "index.html" else f"/static/{file.name}"
            assets[path] = Asset(content_type, data, gzip.compress(data), f'W/"{zlib.crc32(data)}"')
    return assets
