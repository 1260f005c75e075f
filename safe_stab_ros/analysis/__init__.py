"""Equilibria, compatibility, bounds on epsilon, and the proof of the region of attraction."""
