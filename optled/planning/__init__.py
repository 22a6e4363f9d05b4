"""The whole job: from a case to a plan."""
