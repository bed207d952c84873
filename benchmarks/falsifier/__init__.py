"""Hunts for false theorems, in random model files whose truth is planted.

    plants.py     the equations, each with the state that is known not to return
    cases.py      a plant crossed with features, and the oracle that knows all about it
    writing.py    the file and the command line of a case, as people type them
    attacks.py    what is done to the printed theorem and to the exported files
    hunt.py       the loop, the counts and the shrinking

Only `attacks.py` imports roaflow, and only to run its command line.
"""
