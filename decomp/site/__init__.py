"""The model of a site: its case, its equations, and the audit that repeats them."""
