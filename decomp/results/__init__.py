"""Plans, their audit, tables, plots and tracking. Knows nothing of solver APIs."""
