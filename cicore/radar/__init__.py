"""What the base station's interference costs the radar: Section V, by formula and by simulation.

J is the interference covariance without noise, angles are in radians, and positions in wavelengths.
"""

from cicore.radar.accuracy import crb, fisher_information, rmse
from cicore.radar.covariance import interference_covariance
from cicore.radar.detection import (
    detection_probability,
    detection_threshold,
    false_alarm_probability,
    noncentrality,
)
from cicore.radar.estimates import Estimate
from cicore.radar.geometry import steering_derivative, steering_vector, uniform_line
from cicore.radar.receiver import Detection, glrt, matched_filter
from cicore.radar.rice import search_false_alarm_probability, search_threshold
from cicore.radar.simulation import Simulation, simulate
from cicore.radar.waveforms import m_sequence_waveform, orthogonal_waveform

__all__ = [
    "Detection",
    "Estimate",
    "Simulation",
    "crb",
    "detection_probability",
    "detection_threshold",
    "false_alarm_probability",
    "fisher_information",
    "glrt",
    "interference_covariance",
    "m_sequence_waveform",
    "matched_filter",
    "noncentrality",
    "orthogonal_waveform",
    "rmse",
    "search_false_alarm_probability",
    "search_threshold",
    "simulate",
    "steering_derivative",
    "steering_vector",
    "uniform_line",
]
