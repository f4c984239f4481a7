"""The node and its clients. This is the only layer that imports rclpy."""
