"""MLflow as a mirror of the store. A process of its own writes it, so that a slow or dead server delays no solve."""
