"""Least-squares calibration and Bayesian updating."""
