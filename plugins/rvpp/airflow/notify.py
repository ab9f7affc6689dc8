"""Alerts through Airflow's notifiers. A channel that fails stops neither the other nor the bid."""

import html
import logging
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

from airflow.sdk import BaseNotifier, Context

from rvpp.airflow.hooks import SecretHook
from rvpp.errors import RvppError
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Alerts

if TYPE_CHECKING:
    from rvpp.desk.alerts import Alert, AlertKind

log = logging.getLogger(__name__)


class WebhookNotifier(BaseNotifier):
    """Posts JSON whose `text` suits a chat service's incoming webhook."""

    def __init__(self, address: str, alert: "Alert") -> None:
        super().__init__()
        self.address, self.alert = address, alert

    def notify(self, context: Context) -> None:
        import requests
        from requests.adapters import HTTPAdapter, Retry

        alert = self.alert
        # Chat services read <...> as a mention or a link.
        text = html.escape(f"{alert.subject}\n{alert.text}", quote=False)
        fields = {
            "kind": alert.kind,
            "portfolio": alert.portfolio,
            "day": alert.day and str(alert.day),
            "market": alert.market,
        }
        with requests.Session() as session:
            retry = Retry(
                2,
                allowed_methods=None,
                status_forcelist=(429, 502, 503),
                backoff_factor=1,
                respect_retry_after_header=False,
            )
            session.mount(self.address, HTTPAdapter(max_retries=retry))
            session.post(self.address, json={"text": text, **fields}, timeout=10).raise_for_status()


def send(alert: "Alert", portfolio: Portfolio | None, context: Context) -> bool:
    """False if a channel failed and no other delivered, so that another try may help."""
    log.warning("%s\n%s", alert.subject, alert.text)
    channels = portfolio.alerts if portfolio else Alerts()
    delivered, failed = deliver(alert, channels, context)
    if not delivered:
        log.error("Nobody was told. Add the connection '%s', or set alerts.email.", channels.webhook_connection)
    if portfolio:
        from rvpp.desk.alerts import note_delivery

        note_delivery(portfolio, alert, was_told=delivered)
    return delivered or not failed


def deliver(alert: "Alert", channels: Alerts, context: Context) -> tuple[bool, bool]:
    """Whether any channel delivered it, and whether any failed."""
    delivered = failed = False
    for channel in (_by_webhook, _by_email):
        try:
            delivered |= channel(alert, channels, context)
        except Exception as error:
            failed = True
            # The error's own text may quote the webhook's address, which is a secret.
            log.error(
                "The alert could not be sent %s: %s", channel.__name__.replace("_", " ").strip(), type(error).__name__
            )
    return delivered, failed


def about_awards(portfolio: Portfolio, day: date, differences: Iterable[str], context: Context) -> None:
    """It is no reason to fail the task that came across them."""
    from rvpp.desk.award_alerts import tell_once

    try:
        tell_once(portfolio, day, differences, lambda alert: send(alert, portfolio, context))
    except OSError as error:
        log.error("Whether these awards were told cannot be kept in the store: %s", error)


def once(portfolio: Portfolio, kind: "AlertKind", day: date, texts: list[str], context: Context) -> None:
    """Sends what has not been sent on that day. Without the store, it would rather repeat itself than be silent."""
    from rvpp.desk.alerts import Alert, send_once

    try:
        send_once(portfolio, kind, day, texts, lambda alert: send(alert, portfolio, context))
    except (OSError, RvppError):
        send(Alert(kind, portfolio.name, "\n".join(texts), day), portfolio, context)


def _by_webhook(alert: "Alert", channels: Alerts, context: Context) -> bool:
    if address := SecretHook(channels.webhook_connection).get_conn():
        # urllib3 logs the path of a request that it retries.
        logging.getLogger("urllib3.connectionpool").setLevel(logging.ERROR)
        WebhookNotifier(address, alert).notify(context)
    return bool(address)


def _by_email(alert: "Alert", channels: Alerts, context: Context) -> bool:
    if channels.email:
        from airflow.providers.smtp.notifications.smtp import SmtpNotifier

        # Calling the notifier would run the alert's text as a template; `notify` does not.
        body = f"<pre>{html.escape(alert.text)}</pre>".replace("{", "&#123;")
        SmtpNotifier(
            channels.email, subject=alert.subject, html_content=body, smtp_conn_id=channels.smtp_connection
        ).notify(context)
    return bool(channels.email)
