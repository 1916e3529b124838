"""Ways to solve a program. They know nothing of batteries or MLflow."""
