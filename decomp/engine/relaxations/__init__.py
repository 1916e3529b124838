"""Each file here has a method solve a relaxation first, and tightens that only if the solution needs it."""
