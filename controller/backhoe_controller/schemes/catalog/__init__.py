"""Finds schemes by name, and runs those that users wrote."""
