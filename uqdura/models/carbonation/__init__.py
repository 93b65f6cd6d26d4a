"""Carbonation models."""
