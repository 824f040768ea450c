"""Checks the key, host and origin of a request, before any of its body is read."""

import base64
import hashlib
import hmac
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address

from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Forbidden, Refusal, Unauthorized
from app.http.problems import problem
from app.settings import Settings

DEFAULT_WORKSPACE = "default"
"""Everyone's workspace while there are no keys."""
PUBLIC_PATHS = frozenset({"/", "/docs", "/openapi.json", "/healthz", "/readyz"})
"""They show nothing of any workspace. All other paths need a key, also those added later."""
DOCS_FILES = "/docs/files"

_READS = frozenset({"GET", "HEAD", "OPTIONS"})

Headers = Mapping[bytes, bytes]


class AccessControl:
    """Refuses a request, or notes its workspace in the request's state."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._keys = [
            (_digest(key.secret.get_secret_value().encode()), key.workspace)
            for key in settings.api_keys
        ]
        self._accepts_host = lru_cache(maxsize=64)(self._is_allowed_host)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            try:
                self._admit(scope, dict(scope["headers"]))
            except Refusal as refusal:
                app = problem(refusal.status, refusal.detail, refusal.headers)
        await app(scope, receive, send)

    def _admit(self, scope: Scope, headers: Headers) -> None:
        host, path = headers.get(b"host", b"localhost"), scope["path"]
        if not self._accepts_host(host):
            raise Forbidden(
                f"This service does not answer to the Host {host.decode('latin-1')[:100]!r}. "
                "Call it as localhost, or add the name to KRONCAST_ALLOWED_HOSTS."
            )
        if scope["method"] not in _READS and _is_cross_origin(headers, host):
            raise Forbidden(
                "The request comes from a web page of another origin, and those may not write. "
                "Call the service from a server or a script, or from its own /docs."
            )
        if not self._keys:
            scope["state"]["workspace"] = DEFAULT_WORKSPACE
        elif path not in PUBLIC_PATHS and not path.startswith(f"{DOCS_FILES}/"):
            scope["state"]["workspace"] = self._workspace(headers, path)

    def _is_allowed_host(self, host: bytes) -> bool:
        """A web page can point a name of its own at this machine, and would then pass as local."""
        settings, text = self._settings, host.decode("latin-1").lower()
        name = text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]
        if settings.api_keys and not settings.allowed_hosts:
            return True
        if is_loopback(name) or any(fnmatchcase(name, ours) for ours in settings.allowed_hosts):
            return True
        return settings.may_leave_loopback and _address(name) is not None

    def _workspace(self, headers: Headers, path: str) -> str:
        key = _presented_key(headers.get(b"authorization", b""))
        # Digests have one length, and all are compared, so the time taken tells nothing.
        digest = _digest(key)
        found = [space for known, space in self._keys if hmac.compare_digest(known, digest)]
        if found:
            return found[0]
        cause = "The API key is not valid." if key else "The request has no API key."
        # Basic makes a browser ask for the key, which inside Swagger UI would only be in the way.
        if path.endswith("/report") or b"text/html" in headers.get(b"accept", b""):
            hint, scheme = "Sign in with any user name and a key as the password.", "Basic"
        else:
            hint, scheme = "Send one of KRONCAST_API_KEYS as `Authorization: Bearer KEY`.", "Bearer"
        raise Unauthorized(f"{cause} {hint}", {"WWW-Authenticate": f'{scheme} realm="Kroncast"'})


def is_loopback(host: str) -> bool:
    """Other names than `localhost` are not looked up: what they point to can change."""
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _presented_key(authorization: bytes) -> bytes:
    scheme, _, credentials = authorization.partition(b" ")
    match scheme.lower():
        case b"bearer":
            return credentials.strip()
        case b"basic":
            try:
                return base64.b64decode(credentials).partition(b":")[2]
            except ValueError:
                return b""
    return b""


def _is_cross_origin(headers: Headers, host: bytes) -> bool:
    """Browsers set both headers, and pages cannot. Other clients send neither."""
    # The browser's own verdict comes first: it holds also behind a proxy that rewrites Host.
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is not None and origin.lower().partition(b"://")[2] != host.lower()
