"""Files, services and the simulation -> one kind of series, seen through an as-of view."""
