"""What setup.py needs to build the ROS interfaces, under colcon and under pip. Not installed."""
