"""Models: submit a fit, follow it, and read what it found."""
