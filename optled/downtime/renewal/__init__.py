"""Costs that need no simulation: the dynamic programme, bounds, block and age replacement."""
