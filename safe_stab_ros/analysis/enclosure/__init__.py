"""Arithmetic that encloses the exact result, on many boxes of states at once."""
