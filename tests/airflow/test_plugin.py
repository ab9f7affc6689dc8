"""The plugin's start inside Airflow's API server."""

import sys

from scripts.local_airflow import LocalAirflow
from tests.support import run_program

BROKEN_PAGES = """
import sys
from rvpp.airflow.plugin import RvppPlugin
sys.modules["rvpp.airflow.web.app"] = None
(start,) = RvppPlugin.fastapi_root_middlewares
assert start["middleware"]("the server") == "the server"
"""


def test_pages_that_cannot_be_loaded_are_logged_and_do_not_stop_the_server(tmp_path):
    done = run_program(sys.executable, "-P", "-c", BROKEN_PAGES, env=LocalAirflow(tmp_path).env)
    assert "rvpp's pages could not be loaded" in done.stdout + done.stderr
