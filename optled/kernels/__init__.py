"""What compiled code stands on: the cache, vector lanes and random streams."""
