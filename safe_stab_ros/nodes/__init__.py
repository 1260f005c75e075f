"""The only code that imports ROS: messages in, one call, messages out."""
