"""Finds out from a recording which conventions and units a sensor uses.

`logs` and `topics` read tables of numbers. `groups` lists the columns that could hold an
orientation, each with every convention that could apply. `rate`, `gravity` and `agreement` test
those against physics, `verdict` and `search` weigh the results, and `sensor` reads off the units
and axes. No step of that sees a header: only `hints` does, to order and label what is left.
"""
