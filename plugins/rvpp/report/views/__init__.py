"""What each page shows, read from the store and the outbox."""
