"""The hidden world: in plain NumPy, as a compiled loop and as a Gymnasium environment."""
