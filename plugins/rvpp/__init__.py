"""Bids for a renewable-only virtual power plant in Spain's day-ahead and secondary reserve markets.

A program may use `rvpp.api`. Every other module is internal: docs/architecture.md lists what stays stable.
"""
