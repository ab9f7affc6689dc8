"""The compose file's topology without Docker: PostgreSQL, Redis, an S3 test server and two Celery workers."""

import os
import secrets
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import psutil
import requests
import s3fs
import yaml

from rvpp import clock, shipped
from rvpp.market.calendar import ONE_DAY, madrid_date
from scripts.local_airflow import AIRFLOW, LocalAirflow
from scripts.processes import free_port, is_listening, wait_for
from tests.support import ROOT, run_program

COMPOSE = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())


class Cluster(LocalAirflow):
    def __init__(self, home, portfolios):
        self.ports = {name: free_port() for name in ("postgres", "redis", "s3")}
        self.secret = secrets.token_hex(16)
        database = f"postgresql+psycopg2://airflow:{self.secret}@127.0.0.1:{self.ports['postgres']}/postgres"
        settings = {
            key: value for key, value in COMPOSE["x-airflow"]["environment"].items() if value and "$" not in value
        }
        super().__init__(home, **settings)
        # The compose file must not let a shell or Airflow's command read a password as options.
        self.passwords["admin"] = f"-{self.passwords['admin']} $x"
        self.env |= {
            "AIRFLOW__CORE__PARALLELISM": "32",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
            "AIRFLOW__CELERY__RESULT_BACKEND": f"db+{database}",
            "AIRFLOW__CELERY__BROKER_URL": f"redis://:{self.secret}@127.0.0.1:{self.ports['redis']}/0",
            "RVPP_STORE": "s3://desk/store",
            "RVPP_OUTBOX": "s3://desk/outbox",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.ports['s3']}",
        }
        self.names = [f"p{index:02}" for index in range(portfolios)]
        for seed, name in enumerate(self.names):
            text = (
                shipped.EXAMPLE.read_text()
                .replace('"demo"', f'"{name}"')
                .replace('"simulated" }', f'"simulated", seed = {seed} }}')
            )
            # With no time to wait, a scheduled run ends at once.
            (self.portfolios / f"{name}.toml").write_text(
                f'{text}\n[schedule]\nmorning = {{ start = "00:00", wait_until = "00:00", gate = "00:00" }}\n'
            )
        # Outside `home`, since PostgreSQL refuses to run as root and must be able to reach its folder.
        self.data = Path(tempfile.mkdtemp(prefix="rvpp-postgres-"))

    def __exit__(self, *_):
        super().__exit__()
        shutil.rmtree(self.data)

    def prepare(self):
        postgres = max(Path("/usr/lib/postgresql").glob("*/bin"))
        as_user = {"user": "postgres", "cwd": self.data} if os.geteuid() == 0 else {}
        (self.data / "password").write_text(self.secret)
        if as_user:
            shutil.chown(self.data, "postgres")
        initdb = [
            postgres / "initdb",
            "-D",
            self.data / "db",
            "-U",
            "airflow",
            "-E",
            "UTF8",
            "-A",
            "scram-sha-256",
            "--pwfile",
            self.data / "password",
        ]
        run_program(*initdb, **as_user)
        ports = {name: str(port) for name, port in self.ports.items()}
        self.processes.start(
            "postgres",
            [postgres / "postgres", "-D", self.data / "db", "-h", "127.0.0.1", "-p", ports["postgres"], "-k", ""],
            **as_user,
        )
        self.processes.start(
            "redis",
            [
                "redis-server",
                "--bind",
                "127.0.0.1",
                "--port",
                ports["redis"],
                "--save",
                "",
                "--requirepass",
                self.secret,
            ],
        )
        self.processes.start("s3", [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", ports["s3"]])
        wait_for("PostgreSQL, Redis and S3", lambda: all(map(is_listening, self.ports.values())))
        requests.put(f"{self.env['AWS_ENDPOINT_URL']}/desk", timeout=30).raise_for_status()
        script = COMPOSE["services"]["init"]["command"][0].replace("$$", "$")
        run_program("sh", "-ec", script, env=self.env | {"ADMIN_PASSWORD": self.passwords["admin"]})

    def start_all(self):
        self.start()
        for name in ("worker-live", "worker-backfill"):
            self.start_worker(name)
        self.wait_for_dags(*(f"rvpp_{name}_morning" for name in self.names))

    def start_worker(self, name):
        """With a home and a copy of the portfolio files of its own."""
        home = self.home / f"{name}-{secrets.token_hex(3)}"
        shutil.copytree(self.portfolios, home / "portfolios")
        command = [*AIRFLOW, *COMPOSE["services"][name]["command"], "--skip-serve-logs", "--celery-hostname", home.name]
        self.processes.start(name, command, self.env | {"AIRFLOW_HOME": str(home), "C_FORCE_ROOT": "1"})

    def outbox(self):
        """The manifests that exist, as PORTFOLIO/DAY/MARKET/REVISION."""
        s3 = s3fs.S3FileSystem(
            key="test", secret="test", endpoint_url=self.env["AWS_ENDPOINT_URL"], skip_instance_cache=True
        )
        return sorted(
            "/".join(path.split("/")[2:-1]) for path in s3.find("desk/outbox") if path.endswith("manifest.json")
        )

    def backfill_runs(self):
        return self.api("GET", f"dags/rvpp_{self.names[0]}_morning/dagRuns?run_type=backfill&limit=100")["dag_runs"]


def open_day():
    return madrid_date(clock.now()) + 3 * ONE_DAY


@dataclass
class Load:
    day: date
    states: list
    tasks: list
    """Of the live runs."""
    backfill_tasks: list
    backfill_days_left: int
    """When the last live bid was out."""
    seconds: float


def publish_during_a_backfill(cluster, backfill_days):
    first = date(2025, 10, 15)
    for name in cluster.names:
        cluster.api("PATCH", f"dags/rvpp_{name}_morning", {"is_paused": False})
    command = [
        "rvpp",
        "backfill",
        cluster.portfolios / "p00.toml",
        "--from",
        str(first),
        "--to",
        str(first + (backfill_days - 1) * ONE_DAY),
        "--at-once",
        "10",
    ]
    run_program(*command, env=cluster.env)
    wait_for("the backfill to start", lambda: any(run["state"] == "running" for run in cluster.backfill_runs()))
    day, started = open_day(), time.monotonic()
    runs = [cluster.trigger(f"rvpp_{name}_morning", day) for name in cluster.names]
    states = [cluster.finished(run, 1200)["state"] for run in runs]
    seconds, left = time.monotonic() - started, sum(run["state"] != "success" for run in cluster.backfill_runs())
    wait_for("the backfill", lambda: all(run["state"] == "success" for run in cluster.backfill_runs()), 1800, 5)
    tasks = [task for run in runs for task in cluster.api("GET", f"{run}/taskInstances")["task_instances"]]
    backfill = cluster.api("GET", "dags/rvpp_p00_morning/dagRuns/~/taskInstances?pool=rvpp_backfill&limit=100")[
        "task_instances"
    ]
    return Load(day, states, tasks, backfill, left, seconds)


def kill_the_live_worker_in_mid_solve(cluster):
    """Returns the day, the run's state, the tries of its `solve` task, and the seconds from the kill to its end."""

    def halt_the_solver():
        """So that it cannot finish before the kill."""
        for process in cluster.processes.family("worker-live"):
            with suppress(psutil.Error):  # An earlier task's process lingers as a zombie for some seconds.
                if "rvpp.pipeline.worker" in process.cmdline():
                    process.suspend()
                    return True
        return False

    day = open_day() + ONE_DAY
    run = cluster.trigger("rvpp_p00_morning", day)
    wait_for("the solver to start", halt_the_solver, every_s=0.05)
    cluster.processes.stop("worker-live", grace_s=0)
    killed = time.monotonic()
    cluster.start_worker("worker-live")
    state = cluster.finished(run)["state"]
    return day, state, cluster.api("GET", f"{run}/taskInstances/solve")["try_number"], time.monotonic() - killed
