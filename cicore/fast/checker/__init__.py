"""The checker in compiled form, for the problems that `fast.dedicated` takes.

`cicore.reference` is the definition, and serves `certify` and all other problems. This does the same for one member at
a time, straight from the paper's letters, and a property holds the two equal. It shares no arithmetic with any solver.
"""
