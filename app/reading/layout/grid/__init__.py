"""Stage 4: parses values and puts them on a grid of time × rows × columns."""
