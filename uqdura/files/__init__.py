"""Readers of users' tables: runs, profiles, weather, CO2 and SALib parameters."""
