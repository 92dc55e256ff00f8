"""The HTTP API. Routes, forms, formats and the OpenAPI document follow from the operations."""
