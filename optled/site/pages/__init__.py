"""A status as text, pages, a work order and a calendar."""
