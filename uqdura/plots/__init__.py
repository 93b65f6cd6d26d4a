"""One function per figure. Each takes labelled arrays and returns Matplotlib axes."""
