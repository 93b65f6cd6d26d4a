"""Carbonation coupled to moisture transport, with ternary diffusion of the gas (Pradelle 2017, chapter 5)."""

from uqdura.models.carbonation.ternary.model import build

__all__ = ["build"]
