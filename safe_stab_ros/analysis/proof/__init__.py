"""The certificate of the region of attraction."""
