"""No Docker engine is needed: the files are checked as they stand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support import ROOT, run_program

COMPOSE = ROOT / "docker/compose.yaml"
TEXT = COMPOSE.read_text()
SERVICES = yaml.safe_load(TEXT)["services"]


def test_the_compose_file_is_valid_and_refuses_to_start_without_its_secrets():
    command = [
        Path(sys.executable).with_name("docker-compose"),
        "--env-file",
        os.devnull,
        "-f",
        COMPOSE,
        "config",
        "-q",
    ]
    given = dict.fromkeys(re.findall(r"\$\{(\w+):\?\}", TEXT), "/given")
    assert subprocess.run(command, env=given, check=False).returncode == 0
    assert subprocess.run(command, env=given | {"JWT_SECRET": ""}, capture_output=True, check=False).returncode != 0


def test_no_default_secret_ports_on_loopback_pinned_images_and_health_checks():
    for name, service in SERVICES.items():
        secrets = [
            value
            for key, value in service["environment"].items()
            if re.search("PASSWORD|SECRET|TOKEN|KEY|_AUTH$|_CONN$|BROKER", key)
        ]
        assert all(value is None or ":?}" in value for value in secrets), name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert service["image"] == SERVICES["init"]["image"] or re.search(r":\d+\.\d+", service["image"])
        assert "healthcheck" in service or name == "init"


def test_one_service_builds_the_image_and_the_api_server_sees_every_workers_logs():
    assert [name for name, service in SERVICES.items() if "build" in service] == ["init"]
    for name in ("api-server", "worker-live", "worker-backfill"):
        assert "logs:/opt/airflow/logs" in SERVICES[name]["volumes"] and "init" in SERVICES[name]["depends_on"]


def test_workers_get_the_address_for_links_the_token_and_time_to_finish_a_task():
    command = [Path(sys.executable).with_name("docker-compose"), "--env-file", os.devnull, "-f", COMPOSE, "config"]
    given = dict.fromkeys(re.findall(r"\$\{(\w+):\?\}", TEXT), "/given")
    given |= {"BASE_URL": "https://desk.example", "ESIOS_TOKEN": "token"}
    services = yaml.safe_load(run_program(*command, env=given).stdout)["services"]
    for name in ("worker-live", "worker-backfill"):
        environment = services[name]["environment"]
        assert (environment["AIRFLOW__API__BASE_URL"], environment["ESIOS_TOKEN"]) == ("https://desk.example", "token")
        assert SERVICES[name]["stop_grace_period"] == "15m"


def test_the_image_is_pinned_not_root_and_copies_what_exists():
    text = (ROOT / "docker/Dockerfile").read_text()
    assert re.match(r"FROM python:\d+\.\d+\.\d+-", text) and "--constraint constraints.txt" in text
    assert re.findall(r"^USER (.+)", text, re.M) == ["50000"]
    assert all(
        (ROOT / source).exists() for line in re.findall(r"^COPY (.+) \S+$", text, re.M) for source in line.split()
    )
