"""History -> low, median and high. docs/sources.md gives the methods."""
