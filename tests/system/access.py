"""Loaded by the API server under test: one user with a right to a single portfolio, and a set clock."""

import os
from datetime import datetime

from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager

from rvpp import clock

clock.now = lambda: datetime.fromisoformat(os.environ["PAGES_NOW"])


class OnePortfolio(SimpleAuthManager):
    def is_authorized_dag(self, *, user, details=None, **asked):
        if user.get_name() == "neighbour" and details and details.id and not details.id.startswith("rvpp_south_"):
            return False
        return super().is_authorized_dag(user=user, details=details, **asked)
