"""Polynomial chaos, Gaussian processes, their validation and their file format."""
