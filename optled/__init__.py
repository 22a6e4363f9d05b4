"""Where to measure, when to visit and which LED luminaires to replace."""
