"""The belief about a building: what its rooms share, and each room's own state."""
