"""The hidden world, in plain Python and as a compiled loop."""
