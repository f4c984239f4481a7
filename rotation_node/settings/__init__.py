"""YAML files and ROS parameters in, checked and typed settings out."""
