"""The policy problem under SGS-PS, TPE, NSGA-II and random search."""
