"""One file for each kind of unit: how its plan is rounded, and becomes tranches."""
