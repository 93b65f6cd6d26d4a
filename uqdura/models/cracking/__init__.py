"""From depassivation to cracks and spalling, on top of any model."""
