"""A plant's quantiles, learned from its weather, its vendors' forecasts and its own measurements."""
