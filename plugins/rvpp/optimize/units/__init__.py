"""One file for each kind of unit: its variables, rows and costs."""
