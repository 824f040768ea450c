"""The Python SDK of Kroncast."""
