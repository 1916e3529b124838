"""Each class here turns a program into one that solvers handle better, and its solution back."""
