"""Serialized messages in, serialized messages out: shared by the node and the bag converter."""
