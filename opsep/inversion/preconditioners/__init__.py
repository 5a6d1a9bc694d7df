"""Approximate inverses of normal operators."""
