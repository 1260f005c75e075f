"""The feedback laws, the projection that they share, and the controllers built on them."""
