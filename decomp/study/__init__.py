"""Grids of runs, kept in MLflow and reported from it."""

from decomp.study.running import run_study
