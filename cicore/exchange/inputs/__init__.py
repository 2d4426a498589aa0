"""From a researcher's files to the arrays of a problem, each with its axes in the library's order.

`sources` finds each variable, and `roles` says which axes it may have. `forms` lists what it may stand for, and
`layouts` how each of those may lie. `resolver` finds the readings that fit all the arrays together, and `loading`
takes these steps in turn.
"""
