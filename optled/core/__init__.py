"""What is maintained, and how any problem is simulated: the protocols, the plain loop and the workers."""
