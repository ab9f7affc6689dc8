"""An alert from outside any task: from a route, or from a command."""

from typing import TYPE_CHECKING

from rvpp.portfolio.settings import Alerts

if TYPE_CHECKING:
    from rvpp.desk.alerts import Alert


def send(alert: "Alert", channels: Alerts) -> bool:
    """Whether anyone was told. It needs Airflow's connections, from its database or from the environment."""
    try:
        from rvpp.airflow import notify
    except Exception:  # Airflow is not set up on this machine.
        return False
    return notify.deliver(alert, channels, {})[0]
