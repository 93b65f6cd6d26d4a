"""Design codes: what a class stands for, whole tables of covers, and partial factors."""
