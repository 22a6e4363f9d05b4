"""The owner's problem: the least present cost that keeps every room as bright as it must be."""
