"""Shortest routes, disjoint pairs and cycles."""
