"""Each portfolio's Airflow DAG for the second intraday auction."""

from rvpp.airflow.factory import bid_dags
from rvpp.market.auctions import Market

bid_dags(Market.INTRADAY_2)
