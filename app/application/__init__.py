"""Assembles the features into the API: routers, shared services and the OpenAPI document."""
