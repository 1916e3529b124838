"""Grids of runs, kept in MLflow and reported from it."""

from decomp.study.running import run_study

__all__ = ["run_study"]
