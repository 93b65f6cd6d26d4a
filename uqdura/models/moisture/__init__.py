"""Moisture transport in concrete: drying, imbibition, and estimates of permeability (Pradelle 2017, chapter 4)."""

from uqdura.models.moisture.estimates import katz_thompson_i, katz_thompson_ii, permeability_from_water_binder

__all__ = ["katz_thompson_i", "katz_thompson_ii", "permeability_from_water_binder"]
