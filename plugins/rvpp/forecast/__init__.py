"""History -> low, median and high. docs/forecasts.md gives the methods."""
