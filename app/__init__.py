"""The Kroncast service."""
