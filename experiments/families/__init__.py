"""Sixteen families of two-stage models from the literature, by `auto`, the monolith and other tools."""
