"""`literal` and `adaptive`, which other models are measured against. They never bid."""
