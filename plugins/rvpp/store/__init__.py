"""Run records, fetched history and the outbox, in a folder or at any fsspec address."""
