"""Published against computed values. `python -m verification` rewrites those tables in docs/."""
