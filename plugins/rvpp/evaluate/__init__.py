"""What a bid earns: settlement, the out-of-sample test, and the statistics of a backtest."""
