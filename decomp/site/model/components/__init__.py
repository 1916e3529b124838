"""The parts of a site. Each file here has a function `add(formulation)`."""
