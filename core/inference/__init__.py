"""How sure A and B are: standard errors, the entries that are not chance, and impulse bands."""
