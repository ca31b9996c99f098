"""The JSON API. The docstring of each answer is its summary in the OpenAPI file."""
