"""The built-in policies, users' own, and the controllers that carry them out."""
