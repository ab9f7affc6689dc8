"""Makes HTTP requests with time-outs, bounded retries and a size limit. No message or log line holds a secret."""

import json
import logging
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError, MaxRetryError, ProtocolError, ReadTimeoutError
from urllib3.util import Retry

from rvpp.errors import SourceDown
from rvpp.portfolio.sources import Remote
from rvpp.values import MOST_BYTES

_LONGEST_PAUSE_S = 60
_BACKOFF_S = 0.5


class ServiceDown(SourceDown):
    """The fault is the whole service's, so asking it for other series is pointless."""


class RangeTooLarge(SourceDown):
    """The service may answer for a shorter range."""


class GatewayTimeout(RangeTooLarge):
    """The request timed out, or a gateway answered 502 or 504. The range may be too long, or the service down."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    origin: str
    reason: str = ""
    """The service's own words for a refusal."""

    @property
    def quote(self) -> str:
        return f' It says: "{self.reason}"' if self.reason else ""

    def ok(self) -> bytes:
        if self.status != 200:
            raise SourceDown(f"{self.origin} answered {self.status}. Check the source's settings.{self.quote}")
        return self.body


class _Retry(Retry):
    def parse_retry_after(self, retry_after: str) -> float:
        if (seconds := super().parse_retry_after(retry_after)) > _LONGEST_PAUSE_S:
            raise ServiceDown(f"the service asks for a pause of {seconds:.0f} s")
        return seconds


def _without_keys(record: logging.LogRecord) -> bool:
    """Hides Open-Meteo's key, which goes in the address, since urllib3 logs whole addresses."""
    record.msg = re.sub(r"apikey=[^&\s]*", "apikey=***", record.getMessage())
    record.args = ()
    return True


for _logger in ("urllib3.connectionpool", "urllib3.util.retry", "urllib3.connection"):
    logging.getLogger(_logger).addFilter(_without_keys)


def get(
    url: str,
    settings: Remote,
    params: Mapping[str, str | int | float] | None = None,
    headers: Mapping[str, str] | None = None,
    *,
    secret: str = "",
    divisible: bool = False,
) -> Reply:
    """Fetches an address. `secret` is the token that it carries. A `divisible` range is split, and not retried."""
    parts = urlsplit(url)
    origin = f"{parts.netloc}{parts.path}"
    retry = _Retry(
        total=settings.retries,
        read=0 if divisible else None,
        status_forcelist=(429, 500, 503) if divisible else (429, 500, 502, 503),
        backoff_factor=_BACKOFF_S,
        raise_on_status=False,
    )
    try:
        with requests.Session() as session:
            session.mount(f"{parts.scheme}://", HTTPAdapter(max_retries=retry))
            # A redirect would hand the token to whichever host it names.
            with session.get(
                url, params=params, headers=headers, timeout=settings.timeout_s, stream=True, allow_redirects=not secret
            ) as response:
                body = _body(response, origin, settings.timeout_s)
    except ServiceDown as error:
        raise ServiceDown(f"{origin}: {error}.") from None
    except (requests.RequestException, HTTPError) as error:
        # The library's own text would quote the address and the headers.
        root = _root_cause(error)
        broke_off = isinstance(root, ReadTimeoutError | ProtocolError)
        timed_out = isinstance(root, ReadTimeoutError) or isinstance(error, requests.Timeout)
        cause = f"no answer in {settings.timeout_s:g} s" if timed_out else type(error).__name__
        raise (GatewayTimeout if broke_off else ServiceDown)(f"{origin} cannot be reached ({cause}).") from None
    reason = "" if response.status_code == 200 else _reason(body, secret)
    return _judged(Reply(response.status_code, body, origin, reason))


def _root_cause(error: BaseException) -> BaseException:
    """Returns the error of urllib3 that requests has wrapped, if there is one."""
    inner = error.args[0] if error.args and isinstance(error.args[0], HTTPError) else error
    return inner.reason or inner if isinstance(inner, MaxRetryError) else inner


def _reason(body: bytes, secret: str) -> str:
    """Returns the service's own words for a refusal, from where Open-Meteo, ESIOS or REData puts them."""
    try:
        refusal = json.loads(body)
        text = refusal.get("reason") or refusal.get("message") or refusal["errors"][0]["detail"]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return ""
    for word in secret.split():
        text = str(text).replace(word, "***")
    return " ".join(str(text).split())[:300]


def _body(response: requests.Response, origin: str, timeout_s: float) -> bytes:
    too_large = SourceDown(f"{origin} sends over {MOST_BYTES >> 20} MB. Check the address.")
    if (length := response.headers.get("Content-Length", "")).isdigit() and int(length) > MOST_BYTES:
        raise too_large
    body = bytearray()
    deadline = time.monotonic() + 3 * timeout_s  # A socket's time-out never fires on a reply that trickles.
    while chunk := response.raw.read1(1 << 16, decode_content=True):
        body += chunk
        if len(body) > MOST_BYTES:
            raise too_large
        if time.monotonic() > deadline:
            raise GatewayTimeout(f"{origin}: the reply took over {3 * timeout_s:g} s.")
    return bytes(body)


def _judged(reply: Reply) -> Reply:
    origin = reply.origin
    if reply.status == 403 and reply.body.lstrip()[:1] == b"<":
        raise ServiceDown(f"{origin}: the service's firewall blocks this machine (403). A new token will not help.")
    if reply.status in (401, 403):
        remedy = reply.quote or " Check it, or ask for a new one."
        raise ServiceDown(f"{origin} refused the token ({reply.status}).{remedy}")
    if reply.status in (502, 504):
        raise GatewayTimeout(f"{origin} answers {reply.status}, even for a single day.{reply.quote}", reply.reason)
    if reply.status == 429 or reply.status >= 500:
        raise ServiceDown(f"{origin} keeps answering {reply.status}.{reply.quote}")
    return reply
