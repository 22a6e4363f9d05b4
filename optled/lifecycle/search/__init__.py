"""Finding the cheapest policy that keeps to the risk."""
