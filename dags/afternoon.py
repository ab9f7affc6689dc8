"""Each portfolio's Airflow DAG for the secondary reserve auction."""

from rvpp.airflow.factory import bid_dags
from rvpp.market.auctions import Market

bid_dags(Market.RESERVE)
