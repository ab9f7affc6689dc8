"""The plugin. Every Airflow process loads it, so it stays light."""

from typing import Any

from airflow.listeners import hookimpl
from airflow.plugins_manager import AirflowPlugin

from rvpp.airflow.capacity import ensure_pool
from rvpp.airflow.naming import PREFIX


class _Pages:
    """An ASGI app that imports the real one at its first request, which only the API server gets."""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from rvpp.airflow.web.app import app

        await app(scope, receive, send)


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
