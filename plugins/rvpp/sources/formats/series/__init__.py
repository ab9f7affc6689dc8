"""The steps that all users' tables of values by time share: `shapes`, then `columns`, and then `table`."""
