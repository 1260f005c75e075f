"""What moves, and how fast, from the lidar alone."""
