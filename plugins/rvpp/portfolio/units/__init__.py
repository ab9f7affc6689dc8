"""The kinds of unit, as the portfolio file states them. Each has one file."""
