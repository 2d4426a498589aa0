"""What the methods for the semidefinite relaxations share. Nothing here imports CVXPY.

`reduction` restates one member in few dimensions and natural units, `uplink` turns a relaxation's multipliers
into those of the cone form, `rounding` turns its matrices into beamformers, and `robust` joins these for P11.
"""
