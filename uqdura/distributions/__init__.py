"""The law of a model's output, and the law of a set of readings."""
