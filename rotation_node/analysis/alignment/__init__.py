"""Finds where one sensor sits on another, and how their clocks differ.

`reading` gives each sensor's samples as a `Source`, and `trajectory` makes them continuous.
`equations` states what two sensors on one rigid body must agree on. `start` searches for a first
guess, `fit` refines it, and `result` keeps what the motion could tell. `level` needs no motion.
`text` and `plot` show the result. docs/align.md explains the method.
"""
