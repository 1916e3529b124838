"""The kinds of problem that can be solved: a site, SMPS files and a Pyomo model."""
