"""The `rvpp` connection type: one secret, kept in the password field so that Airflow encrypts and masks it."""

from airflow.sdk import BaseHook
from airflow.sdk.exceptions import AirflowNotFoundException
from airflow.sdk.log import mask_secret


class SecretHook(BaseHook):
    conn_name_attr = "conn_id"
    default_conn_name = "esios"
    conn_type = "rvpp"
    hook_name = "rvpp token or webhook"

    def __init__(self, conn_id: str = default_conn_name) -> None:
        super().__init__()
        self.conn_id = conn_id

    def get_conn(self) -> str | None:
        """None if there is no such connection."""
        try:
            secret = self.get_connection(self.conn_id).password
        except AirflowNotFoundException:
            return None
        if secret:
            mask_secret(secret)
        return secret


def token(connection: str) -> str | None:
    from rvpp.desk.inputs import environment_token

    return SecretHook(connection).get_conn() or environment_token(connection)
