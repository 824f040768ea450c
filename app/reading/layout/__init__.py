"""Layouts: from a table or from arrays to values with their labels."""
