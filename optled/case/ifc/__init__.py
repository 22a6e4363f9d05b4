"""Rooms and luminaires from a building model."""
