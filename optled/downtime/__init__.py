"""The paper's problem: the least downtime and replacement within a monitoring budget."""
