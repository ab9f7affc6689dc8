"""The validator's checks: one file for the market's rules, and one for each kind of unit."""
