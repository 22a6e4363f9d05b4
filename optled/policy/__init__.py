"""When to visit, what to read and what to replace, and the controllers that carry it out."""
