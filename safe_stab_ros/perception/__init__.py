"""What the lidar sees now, what it saw before, and where it has never looked."""
