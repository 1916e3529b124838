"""A result in words, plots and one HTML page."""
