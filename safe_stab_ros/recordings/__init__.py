"""Bags in, the node's inputs out. Nothing here needs ROS."""
