"""What a plan must reserve, bounds on it, and the solver."""
