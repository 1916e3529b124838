"""What each component adds to the kernel. Its equations are those of its namesake in `site/model/components`.

A file names the config's `KEYS` that it stands for, yields from `uncovered(case)` whatever it cannot handle of them,
and has `add(chain)`. A case that uses a key which no file names is left to the LP solver.
"""
