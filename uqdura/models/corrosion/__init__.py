"""Corrosion of the reinforcement, and what it does to a beam."""
