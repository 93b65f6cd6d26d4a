"""Grids, batched banded solves, time stepping and front finding."""
