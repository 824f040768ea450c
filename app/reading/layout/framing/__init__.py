"""Stage 1: finds the header and the lines of data among titles, notes and totals."""
