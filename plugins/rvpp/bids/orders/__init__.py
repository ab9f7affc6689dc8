"""The step from a day's account to a round's orders for the continuous market."""
