"""An Airflow of its own in a folder, on loopback. `airflow standalone` would listen on every interface."""

import configparser
import json
import os
import secrets
import subprocess
import sys
import time
from datetime import date
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import requests

from scripts.processes import Processes, free_port, wait_for

BUNDLES = '[{"name": "rvpp", "classpath": "rvpp.airflow.bundle.RvppBundle", "kwargs": {}}]'
AIRFLOW = [sys.executable, "-P", "-m", "airflow"]


class LocalAirflow:
    def __init__(self, home: Path, port: int = 0, users: tuple[str, ...] = ("admin",), **settings: str) -> None:
        """A user is an admin, unless written `name:role`. `settings` are environment variables."""
        roles = {name: role or "admin" for name, _, role in (user.partition(":") for user in users)}
        self.home, self.portfolios = home.absolute(), home.absolute() / "portfolios"
        self.portfolios.mkdir(parents=True, exist_ok=True)
        self.url = f"http://127.0.0.1:{(port := free_port(port))}"
        self.passwords = {user: secrets.token_hex(9) for user in roles}
        self.processes = Processes(self.home / "logs")
        self._token = ""
        passwords = self.home / "passwords.json"
        passwords.touch(0o600)
        passwords.write_text(json.dumps(self.passwords))
        # Settings of the user's own Airflow or store must not reach this one.
        self.env = {key: value for key, value in os.environ.items() if not key.startswith(("AIRFLOW", "RVPP_"))} | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST": BUNDLES,
            "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__CORE__PARALLELISM": "4",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(f"{user}:{role}" for user, role in roles.items()),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(64),
            **settings,
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.processes.stop_all()

    def cli(self, *arguments: str) -> str:
        result = subprocess.run(
            [*AIRFLOW, *arguments], env=self.env, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False
        )
        if result.returncode:
            raise RuntimeError(
                f"airflow {' '.join(arguments)} failed:\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
            )
        return result.stdout

    def prepare(self) -> None:
        """The DAGs' source goes into airflow.cfg too, so that commands in another shell find them."""
        self.cli("db", "migrate")
        (settings := configparser.RawConfigParser()).read(self.home / "airflow.cfg")
        settings.read_dict({"dag_processor": {"dag_bundle_config_list": BUNDLES}, "core": {"load_examples": "false"}})
        with (self.home / "airflow.cfg").open("w") as stream:
            settings.write(stream)

    def start(self, *, scheduler: bool = True) -> None:
        self.prepare()
        self.processes.start("api-server", [*AIRFLOW, "api-server"], self.env)
        self.processes.start("dag-processor", [*AIRFLOW, "dag-processor"], self.env)
        wait_for(f"Airflow's API server (see {self.processes.logs})", self._log_in)
        if scheduler:
            self.processes.start("scheduler", [*AIRFLOW, "scheduler", "--skip-serve-logs"], self.env)

    def wait_for_dags(self, *dag_ids: str) -> None:
        def listed() -> bool:
            return set(dag_ids) <= {
                dag["dag_id"] for dag in self.api("GET", "dags?limit=100&dag_id_pattern=rvpp_")["dags"]
            }

        wait_for(f"the DAGs {dag_ids}", listed)

    def trigger(self, dag_id: str, day: date) -> str:
        """Switch a DAG on and run it for a delivery day. Returns the run's address in the API."""
        self.api("PATCH", f"dags/{dag_id}", {"is_paused": False})
        run = self.api("POST", f"dags/{dag_id}/dagRuns", {"logical_date": None, "conf": {"day": str(day)}})
        return f"dags/{dag_id}/dagRuns/{quote(run['dag_run_id'], safe='')}"

    def finished(self, run: str, seconds: float = 300) -> dict[str, Any]:
        def ended() -> dict[str, Any] | None:
            found: dict[str, Any] = self.api("GET", run)
            return found if found["state"] in ("success", "failed") else None

        return wait_for(run, ended, seconds, every_s=2)

    def api(self, method: str, path: str, body: object = None) -> Any:
        headers = {"Authorization": f"Bearer {self._token}"}
        for _ in range(5):  # SQLite turns a writer away while another is writing, which the API reports as a 500.
            reply = requests.request(method, f"{self.url}/api/v2/{path}", json=body, headers=headers, timeout=120)
            if reply.status_code < 500:
                break
            time.sleep(1)
        if not reply.ok:
            raise RuntimeError(f"{method} {path}: {reply.status_code} {reply.text}")
        return reply.json()

    def token(self, user: str) -> str:
        reply = requests.post(
            f"{self.url}/auth/token", json={"username": user, "password": self.passwords[user]}, timeout=60
        )
        reply.raise_for_status()
        return str(reply.json()["access_token"])

    def _log_in(self) -> bool:
        try:
            self._token = self.token("admin")
        except requests.RequestException:
            return False
        return True
