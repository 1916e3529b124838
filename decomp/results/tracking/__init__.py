"""Log results to MLflow."""

from decomp.results.tracking.runs import track
