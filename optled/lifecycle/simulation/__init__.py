"""The hidden world as a compiled loop, its random numbers, and the Gymnasium environment."""
