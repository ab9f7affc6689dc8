"""Delivery days and periods, gates, and dated limits and ticks."""
