"""Pieces of mathematics that several packages share. They know no model."""
