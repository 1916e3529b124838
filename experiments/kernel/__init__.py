"""The dispatch kernel against PyPSA and against another checkout. Needs the `benchmark` extra."""
