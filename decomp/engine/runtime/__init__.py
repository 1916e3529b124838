"""What a running method works with: its clock, bounds, solvers, workers and checkpoints."""
