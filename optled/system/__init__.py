"""What is maintained, and at what prices."""
