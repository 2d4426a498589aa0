"""CI against SDR on the same channels and symbols, in power and in what the radar suffers."""

import numpy as np

from cicore import radar
from cicore.arrays import Array
from cicore.exchange.files import Tree
from cicore.model.link import Link
from cicore.model.metrics import radar_channel
from cicore.model.solution import Solution

NOTE = "SDR limits each antenna's average INR, and CI limits every symbol's."


def compare(ci: Solution, sdr: Solution, symbols: Array, *, snr: float, theta: float, pfa: float) -> dict[str, Tree]:
    """Medians over the channels on which SDR and the whole CI frame are both solved.

    `symbols` is (..., L, K): the frame that `ci` was solved for, and that the SDR beamformers carry too.
    """
    link, length = sdr.problem.link, symbols.shape[-2]
    batch = np.broadcast_shapes(sdr.problem.batch_shape, symbols.shape[:-2])
    whole = np.reshape(ci.certificate.feasible, (*batch, -1)).all(-1)
    both = (whole & sdr.certificate.feasible).reshape(-1)

    def shared(array: Array, core: int) -> Array:
        shape = array.shape[array.ndim - core :]
        return np.asarray(np.broadcast_to(array, batch + shape).reshape(len(both), *shape)[both])

    found: dict[str, Tree] = {"channels": len(both), "compared": int(both.sum()), "frame": length}
    found |= {"snr": snr, "theta": theta, "pfa": pfa, "note": NOTE}
    if not both.any():
        return found
    G, noise = shared(radar_channel(link), 2), shared(np.asarray(link.radar_noise), 0)
    common = Link(shared(link.H, 2), G, radar_noise=noise)
    x, beams = shared(ci.x.reshape(*batch, length, link.N), 2), shared(sdr.beamformers, 2)

    def radar_side(J: Array) -> dict[str, Array]:
        P_D = radar.detection_probability(J, snr=snr, theta=theta, pfa=pfa, noise=noise)
        return {"detection_probability": P_D, "rmse": radar.rmse(J, snr=snr, theta=theta, noise=noise)}

    def design(power: Array, J: Array, sent: Array) -> dict[str, Array]:
        average = np.diagonal(J, axis1=-2, axis2=-1).real.max(-1) / noise
        peak = (np.abs(sent @ G) ** 2).max((-2, -1)) / noise
        return {"power": power, "average_inr": average, "peak_inr": peak, **radar_side(J)}

    frame, carried = radar.interference_covariance(common, x=x), shared(symbols, 2) @ beams.mT
    columns = {
        "ci": design((np.abs(x) ** 2).sum(-1).mean(-1), frame, x),
        "sdr": design(
            shared(np.asarray(sdr.power), 0), radar.interference_covariance(common, beamformers=beams), carried
        ),
        "radar_alone": radar_side(np.zeros_like(frame)),
    }
    if ci.problem.maximised:  # a frame is as good as its worst symbol
        columns["ci"]["sinr"] = shared(np.reshape(ci.value, (*batch, -1)).min(-1), 0)
        columns["sdr"]["sinr"] = shared(np.asarray(sdr.value), 0)
    return found | {name: {key: float(np.median(v)) for key, v in column.items()} for name, column in columns.items()}
