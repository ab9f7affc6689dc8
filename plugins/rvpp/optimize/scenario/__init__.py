"""The two-stage model, whose decisions are the price steps themselves."""
