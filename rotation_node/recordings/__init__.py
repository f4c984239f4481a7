"""Reads and writes bags and device logs, one message or row at a time."""
