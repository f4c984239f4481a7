"""Serialized messages in, serialized messages out. The live node and the bag converter share it."""
