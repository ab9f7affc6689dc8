"""Plan -> steps -> checks -> documents."""
