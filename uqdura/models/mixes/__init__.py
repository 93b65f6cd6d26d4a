"""Forecasts from a concrete's mix, with the error that measurements show as an input."""
