"""Code tables, required cover, design charts and the ranking of experiments."""
