"""Edges and names that a caller holds in memory."""
