"""Morris, Sobol, Shapley, local and given-data measures."""
