"""The stages of a tick, written out for one system as a single function on Python floats."""
