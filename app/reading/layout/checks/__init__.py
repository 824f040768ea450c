"""Stage 3: judges whether a plan makes sense, and refuses it or warns."""
