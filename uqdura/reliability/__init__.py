"""FORM, SORM, sampling methods and the checked surrogate curve."""
