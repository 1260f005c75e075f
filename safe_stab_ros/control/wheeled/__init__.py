"""The stages of a tick for a velocity-driven base with a body."""
