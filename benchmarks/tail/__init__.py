"""Simulated brackets of known radiance, with the troubles of real ones."""
