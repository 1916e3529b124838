"""A result and its folder of files."""
