"""General helpers for small maps and rows of pixels."""
