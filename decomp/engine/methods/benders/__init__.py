"""Benders decomposition: a master, an oracle over the subproblems, and the loop between them."""
