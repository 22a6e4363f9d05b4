"""A plan in words and figures."""
