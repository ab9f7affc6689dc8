"""Loaded by the API server under test: the FAB auth manager as it is, and a set clock."""

import os
from datetime import datetime

from airflow.providers.fab.auth_manager.fab_auth_manager import FabAuthManager

from rvpp import clock

clock.now = lambda: datetime.fromisoformat(os.environ["PAGES_NOW"])


class Fab(FabAuthManager):
    pass
