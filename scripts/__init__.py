"""What the Makefile runs for a demonstration. Not part of the package."""
