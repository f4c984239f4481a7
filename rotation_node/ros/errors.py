"""What the tools' node raises. Importing this needs no ROS."""


class ClientError(Exception):
    """What was asked for is not in the ROS graph, or does not answer."""
