"""HTTP with time-outs, bounded retries and a size limit. No message or log line holds a secret."""

import json
import logging
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError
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
    """A time-out, or a gateway's 502 or 504. The range may be too long, or the service may be down."""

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
    """urllib3 logs whole addresses, and Open-Meteo wants its key in the address."""
    record.msg, record.args = re.sub(r"apikey=[^&\s]*", "apikey=***", record.getMessage()), ()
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
    """`secret` is the token that the request carries. A `divisible` range is not tried twice: its halves are."""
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
                status, body = response.status_code, _body(response, origin, settings.timeout_s)
    except ServiceDown as error:
        raise ServiceDown(f"{origin}: {error}.") from None
    except (requests.RequestException, HTTPError) as error:
        # The library's own text would quote the address and the headers.
        cause = f"no answer in {settings.timeout_s:g} s" if "timed out" in str(error) else type(error).__name__
        connected = not isinstance(error, requests.ConnectTimeout) and re.search(
            "Read timed out|ProtocolError", repr(error)
        )
        raise (GatewayTimeout if connected else ServiceDown)(f"{origin} cannot be reached ({cause}).") from None
    return _judged(Reply(status, body, origin, "" if status == 200 else _reason(body, secret)))


def _reason(body: bytes, secret: str) -> str:
    """As Open-Meteo, ESIOS and REData each word it."""
    try:
        said = json.loads(body)
        text = said.get("reason") or said.get("message") or said["errors"][0]["detail"]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return ""
    for word in secret.split():
        text = str(text).replace(word, "***")
    return " ".join(str(text).split())[:300]


def _body(response: requests.Response, origin: str, timeout_s: float) -> bytes:
    too_large = SourceDown(f"{origin} sends over {MOST_BYTES >> 20} MB. Check the address.")
    if (length := response.headers.get("Content-Length", "")).isdigit() and int(length) > MOST_BYTES:
        raise too_large
    # A socket's time-out never fires on a reply that trickles.
    body, deadline = bytearray(), time.monotonic() + 3 * timeout_s
    while chunk := response.raw.read1(1 << 16, decode_content=True):
        body += chunk
        if len(body) > MOST_BYTES:
            raise too_large
        if time.monotonic() > deadline:
            raise GatewayTimeout(f"{origin}: the reply took over {3 * timeout_s:g} s.")
    return bytes(body)


def _judged(reply: Reply) -> Reply:
    if reply.status == 403 and reply.body.lstrip()[:1] == b"<":
        raise ServiceDown(
            f"{reply.origin}: the service's firewall blocks this machine (403). A new token will not help."
        )
    if reply.status in (401, 403):
        remedy = reply.quote or " Check it, or ask for a new one."
        raise ServiceDown(f"{reply.origin} refused the token ({reply.status}).{remedy}")
    if reply.status in (502, 504):
        raise GatewayTimeout(
            f"{reply.origin} answers {reply.status}, even for a single day.{reply.quote}", reply.reason
        )
    if reply.status == 429 or reply.status >= 500:
        raise ServiceDown(f"{reply.origin} keeps answering {reply.status}.{reply.quote}")
    return reply
