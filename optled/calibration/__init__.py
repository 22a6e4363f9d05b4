"""From test readings to an ageing model, and TM-21."""
