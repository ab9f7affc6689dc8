"""What the API server does for the pages as it starts, so that the first reader need not wait for it."""

import gc
import importlib
import threading

from rvpp.airflow import config
from rvpp.report import rendering

_MODULES = ("rvpp.airflow.web.app", "rvpp.report.views.whole_day", "rvpp.report.whole_day_charts")


def get_ready() -> None:
    for name in _MODULES:
        importlib.import_module(name)
    rendering.compile_templates()
    gc.freeze()  # Else a long History waits while all of Airflow's own objects are searched for garbage.
    # A thousand portfolio files take seconds, and their folder may be a mount that hangs.
    threading.Thread(target=config.installed, daemon=True).start()
