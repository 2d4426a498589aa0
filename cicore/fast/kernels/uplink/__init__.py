"""Conventional beamforming, by uplink–downlink duality. `objectives` holds the kernels."""
