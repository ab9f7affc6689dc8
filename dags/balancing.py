"""Each portfolio's Airflow DAG for the balancing energy that a reserve award obliges."""

from rvpp.airflow.factory import bid_dags
from rvpp.market.auctions import Market

bid_dags(Market.BALANCING)
