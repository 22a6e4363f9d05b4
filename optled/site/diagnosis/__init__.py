"""From the record to a status: what the readings mean, and what comes next."""
