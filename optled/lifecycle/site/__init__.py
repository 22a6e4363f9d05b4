"""A plan at work in a real building."""
