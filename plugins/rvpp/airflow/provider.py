"""What Airflow's provider manager learns about rvpp."""

from typing import Any


def get_provider_info() -> dict[str, Any]:
    def option(description: str) -> dict[str, Any]:
        return {"description": description, "version_added": None, "type": "string", "example": None, "default": ""}

    return {
        "package-name": "rvpp",
        "name": "rvpp",
        "description": "Bids for a renewable virtual power plant in Spain's markets.",
        "connection-types": [
            {
                "connection-type": "rvpp",
                "hook-class-name": "rvpp.airflow.hooks.SecretHook",
                "hook-name": "rvpp token or webhook",
                "ui-field-behaviour": {
                    "hidden-fields": ["host", "schema", "login", "port", "extra"],
                    "relabeling": {"password": "Token or webhook address"},
                },
            }
        ],
        "extra-links": ["rvpp.airflow.links.DayLink"],
        "config": {
            "rvpp": {
                "description": "Bidding with rvpp.",
                "options": {
                    "portfolios": option("The folder of portfolio files. By default $AIRFLOW_HOME/portfolios."),
                    "live_queue": option("The queue of live bids. Backfills stay on the default queue."),
                    "watch_queue": option("The queue of the watch, by default the default one. Keep it off the bids'."),
                },
            }
        },
    }
