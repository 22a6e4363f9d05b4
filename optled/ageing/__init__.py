"""The gamma process, the life distribution and calibration from test data."""
