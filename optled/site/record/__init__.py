"""What has happened at a site, and the file that keeps it."""
