"""The user's file, validated."""
