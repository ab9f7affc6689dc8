"""A past day's money: what happened, what the bids earned, and what other bids would have."""
