"""From what people read and type to entries of the record."""
