"""Stored series: upload, append, download and delete."""
