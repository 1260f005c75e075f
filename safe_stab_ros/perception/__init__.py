"""Readings in, one picture of the surroundings out: cleaning, memory and unseen ground."""
