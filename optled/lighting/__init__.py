"""Photometry, rooms, Radiance and the observation model."""
