"""One run of one auction, from fetch to publish, and a day's settlement."""
