"""Running tasks, on Spark or in this process. `operations` explains the model."""
