from datetime import date
from subprocess import CompletedProcess
from unittest import mock

import pytest

from rvpp.airflow.backfill import create_backfill
from rvpp.errors import BadInput
from tests.support import portfolio


def backfill(folder, monkeypatch, *errors):
    run = mock.Mock(side_effect=[CompletedProcess([], int(bool(error)), "", error) for error in errors])
    monkeypatch.setattr("subprocess.run", run)
    create_backfill(portfolio(folder), "morning", date(2025, 10, 24), date(2025, 10, 27), 2, again=False)
    return " ".join(run.call_args.args[0])


def test_both_ends_are_included_and_a_busy_database_is_tried_again(tmp_path, monkeypatch):
    command = backfill(tmp_path, monkeypatch, "sqlite3.OperationalError: database is locked", "")
    assert "--from-date 2025-10-22T22:00:00+00:00 --to-date 2025-10-26T22:59:59+00:00" in command


def test_airflows_own_reason_is_passed_on(tmp_path, monkeypatch):
    with pytest.raises(BadInput, match="no such table: dag"):
        backfill(tmp_path, monkeypatch, "Traceback\nsqlalchemy.exc.OperationalError: no such table: dag\n(Background)")
