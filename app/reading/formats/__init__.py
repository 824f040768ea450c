"""Formats: from bytes to a table of cells or to arrays."""
