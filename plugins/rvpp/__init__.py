"""Bids for a renewable-only virtual power plant in Spain's day-ahead and secondary reserve markets.

The public surface is the command line, the DAG ids and the file formats (docs/architecture.md).
Every Python module here is internal.
"""
