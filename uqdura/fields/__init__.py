"""Inputs that vary over a surface, and the share of it that is damaged."""
