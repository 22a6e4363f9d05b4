"""The hidden world, the loop, its compiled fast path, and the workers that run it."""
