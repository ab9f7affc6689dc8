"""The plugin. Every Airflow process loads it, so it stays light."""

import logging
from typing import Any

from airflow.listeners import hookimpl
from airflow.plugins_manager import AirflowPlugin

from rvpp.airflow.capacity import ensure_pool
from rvpp.airflow.naming import PREFIX

log = logging.getLogger(__name__)


class _Pages:
    """An ASGI app that stands for the real one, which only the API server imports."""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from rvpp.airflow.web.app import app

        await app(scope, receive, send)


def _load_pages(server: Any) -> Any:
    """A middleware that wraps nothing. Airflow has no other hook for the start of its API server."""
    try:
        from rvpp.airflow.web.start import get_ready

        get_ready()
    except Exception:  # Tasks need this server to publish their bids, so the pages must not stop it.
        log.exception("rvpp's pages could not be loaded.")
    return server


class _JobStart:
    @hookimpl
    def on_starting(self, component: object) -> None:
        # The scheduler or the DAG processor: a job does not yet know which. Tasks have no database.
        if type(component).__name__ == "Job":
            ensure_pool()


class RvppPlugin(AirflowPlugin):
    name = "rvpp"
    listeners = [_JobStart()]  # noqa: RUF012
    fastapi_apps = [{"app": _Pages(), "url_prefix": PREFIX, "name": "rvpp"}]  # noqa: RUF012
    fastapi_root_middlewares = [{"middleware": _load_pages, "name": "rvpp"}]  # noqa: RUF012
    # Relative, so that they follow Airflow's own base address.
    external_views = [  # noqa: RUF012
        {"name": "Desk", "href": f"{PREFIX[1:]}/", "destination": "nav", "url_route": "rvpp-desk"},
        {
            "name": "Bid",
            "href": f"{PREFIX[1:]}/runs/{{DAG_ID}}/{{RUN_ID}}",
            "destination": "dag_run",
            "url_route": "rvpp-day",
        },
    ]
