"""The DAGs that ship with the package, as a bundle for `dag_bundle_config_list`."""

from typing import Any

from airflow.dag_processing.bundles.local import LocalDagBundle

from rvpp import shipped


class RvppBundle(LocalDagBundle):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(path=str(shipped.DAGS), **kwargs)
