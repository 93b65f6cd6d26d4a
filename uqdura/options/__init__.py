"""Designs and repair plans side by side: life, damage, discounted cost and CO2."""
