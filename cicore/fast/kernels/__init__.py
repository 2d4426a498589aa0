"""The Numba code of the solvers, with a folder for each method. Only the process that compiles it imports it.

    active_set/       the CI problems, on the Gram matrix of their channels
    capped/           the CI problems whose budget may not bind, by an interior-point method
    uplink/           conventional beamforming, by uplink–downlink duality
    interior_point/   any small dense `Program`

The files beside them serve more than one method.
"""
