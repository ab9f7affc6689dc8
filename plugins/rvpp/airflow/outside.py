"""An alert from outside any task: from a route, or from a command."""

from rvpp.desk.alerts import Alert, note_delivery
from rvpp.portfolio.model import Portfolio


def send(alert: Alert, portfolio: Portfolio) -> bool:
    """Whether anyone was told. It needs Airflow's connections, from its database or from the environment."""
    try:
        from rvpp.airflow import notify
    except Exception:  # Airflow is not set up on this machine.
        was_told = False
    else:
        was_told = notify.deliver(alert, portfolio.alerts, {})[0]
    note_delivery(portfolio, alert, was_told=was_told)
    return was_told
