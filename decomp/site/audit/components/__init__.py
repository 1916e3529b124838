"""The checks and costs of each component. Each file here has a function `check(inspection)`."""
