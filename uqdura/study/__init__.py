"""The study file: its schema, its pipeline and its report."""
