"""Refuses cross-site and oversized requests, since any site in the user's browser can reach loopback."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MEGABYTE = 1 << 20
PROJECTS = "/api/projects"

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # Any port, since a tunnel may change it.
_COMMAND_BYTES = 1 << 16
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",  # A deleted song must not remain in the browser's cache.
}


class Guard:
    """ASGI middleware. It also tells the browser to load nothing from elsewhere."""

    def __init__(self, app: ASGIApp, max_upload_mb: int) -> None:
        self._app, self._max_upload_mb = app, max_upload_mb

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        app = JSONResponse({"problem": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_policy)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        foreign = headers.get("origin", f"http://{host}") != f"http://{host}"
        # An image or a player on another site names no origin. A link from there may open the page itself.
        embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if not _LOOPBACK.fullmatch(host) or foreign or (embedded and scope["path"] != "/"):
            return 403, "This server answers only its own page, at 127.0.0.1."
        if scope["method"] != "POST":
            return None
        length = headers.get("content-length", "")
        if not length.isdecimal() or "transfer-encoding" in headers:
            return 411, "The request must state its length."
        if scope["path"] != PROJECTS:
            return (413, "The request is too large.") if int(length) > _COMMAND_BYTES else None
        if int(length) > self._max_upload_mb * MEGABYTE:
            return 413, f"The file is over {self._max_upload_mb} MB. Restart with a higher --max-upload."
        return None
