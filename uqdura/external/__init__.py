"""Models that run outside Python: a program that we start, and a campaign that somebody else runs."""
