"""Problem -> plan. docs/model.md joins each equation to its row name and function."""
