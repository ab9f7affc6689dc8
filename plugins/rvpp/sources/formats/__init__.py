"""A module for each kind of file. A user's table has a schema, and an operator's file has declared fields."""
