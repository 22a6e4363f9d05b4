"""Schedules, replacement rules, their simulation, the benchmarks and the lower bound."""
