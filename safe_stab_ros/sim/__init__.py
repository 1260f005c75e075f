"""The simulated world: plant, lidar, judge and closed-loop runs."""
