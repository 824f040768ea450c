"""Stage 3: judges whether a plan makes sense, and proposes another, refuses it or warns."""
