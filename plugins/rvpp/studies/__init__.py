"""Many runs and no outbox: forecasts, backtests, tuning and the paper's assessment."""
