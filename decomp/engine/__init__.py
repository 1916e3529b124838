"""Solve any two-stage program. Nothing here knows what the program stands for."""
