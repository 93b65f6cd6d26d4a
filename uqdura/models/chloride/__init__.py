"""Chloride ingress models."""
