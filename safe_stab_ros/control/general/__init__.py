"""The stages of a tick for any control-affine system."""
