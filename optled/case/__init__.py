"""The case file, turned into the objects that the other packages work on."""
