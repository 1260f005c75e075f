"""Searches for settings that prove more. Each answer is itself proved."""
