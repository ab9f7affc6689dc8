"""Each portfolio's Airflow DAG for the day-ahead auction."""

from rvpp.airflow.factory import bid_dags
from rvpp.market.auctions import Market

bid_dags(Market.DAY_AHEAD)
