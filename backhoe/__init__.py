"""Backhoe."""
