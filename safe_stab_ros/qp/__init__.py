"""Rows, the closed form of the paper, and the projection for many rows."""
