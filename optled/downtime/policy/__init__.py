"""When to visit, what to read and what to replace, and the controller that carries it out."""
