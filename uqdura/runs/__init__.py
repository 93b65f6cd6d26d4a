"""Running models: batches, workers and failed runs. The only package that calls joblib."""
