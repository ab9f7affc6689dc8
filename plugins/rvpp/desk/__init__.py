"""What is true now: a day's facts gathered, its gates, notices, alerts, settlements and statements."""
