"""The paper's claims: for each, the range that it needs and the ways of measuring it. `verdicts` judges them."""

from collections.abc import Callable, Iterable
from functools import partial

from cicore.experiments import measures
from cicore.experiments.figures import algorithm, angle_error, power, robust, sensing
from cicore.experiments.figures.robust import PRINTED
from cicore.experiments.measures import Measured
from cicore.experiments.verdicts import ClaimCase, ClaimReading, Rule

HALF = 0.5
"""What "far better" is taken to mean. It is the paper's own figure for the power that CI needs."""


def _case(part: int | str, measure: Callable[..., Measured], **options: object) -> ClaimCase:
    return ClaimCase(str(part), partial(measure, **options))


def _single(part: int | str, text: str, measure: Callable[..., Measured], **options: object) -> ClaimReading:
    return ClaimReading(text, [_case(part, measure, **options)])


def _at_targets(text: str, targets_db: Iterable[int], channels: int = 100) -> ClaimReading:
    return ClaimReading(text, [_case(3, measures.power_at_target, sinr_db=db, channels=channels) for db in targets_db])


def _at_limits(text: str, limits_db: Iterable[int], channels: int = 100) -> ClaimReading:
    measure = partial(measures.power_at_limit, channels=channels)
    return ClaimReading(
        text, [_case(4, measure, sinr_db=db, inr_db=limit) for limit in limits_db for db in power.SINRS_DB]
    )


def _gap(text: str, simulated: str, formula: str) -> ClaimReading:
    return _single(7, text, measures.detection_gap, simulated=simulated, formula=formula)


def _at_bound(measure: Callable[..., Measured], delta_squared: float) -> ClaimCase:
    part = "10-wider" if delta_squared in robust.WIDER_GRID else "10"
    return _case(part, measure, point=robust.DELTA_SQUARED_GRID.index(delta_squared))


def _at_target(measure: Callable[..., Measured], sinr_db: int) -> ClaimCase:
    return _case(11, measure, point=robust.SINR_GRID_DB.index(sinr_db))


def _throughout(measure: Callable[..., Measured]) -> list[ClaimCase]:
    """At every point of Figs. 10 and 11."""
    bounds = [_at_bound(measure, squared) for squared in robust.DELTA_SQUARED_GRID]
    return bounds + [_at_target(measure, sinr_db) for sinr_db in robust.SINR_GRID_DB]


def _bounds(text: str, measure: Callable[..., Measured], *squares: float) -> list[ClaimReading]:
    return [ClaimReading(f"{text}, at δ² = {squared:g}", [_at_bound(measure, squared)]) for squared in squares]


def _targets(text: str, measure: Callable[..., Measured], *targets_db: int) -> list[ClaimReading]:
    return [ClaimReading(f"{text}, at Γ = {sinr_db} dB", [_at_target(measure, sinr_db)]) for sinr_db in targets_db]


_SMALLEST_K, _LARGEST_K = slice(1), slice(-1, None)
_SAVED_ON_SDR = partial(measures.time_saved, base=algorithm.MODELLED)
_SAVED_ON_CI = partial(measures.time_saved, base=algorithm.MODELLED_CI, timed=algorithm.BARE)
_LIKE = "Like for like: CI's budget is on the frame's mean power"
_UNPAIRED = "Each method on its own feasible draws"
_IN_H = partial(measures.ci_loses_less, design="CI", channel="H")
_IN_G = partial(measures.ci_loses_less, design=PRINTED, channel="G")
_IN_G_EXACT = partial(measures.ci_loses_less, design="CI", channel="G")
_F_LEAST = partial(measures.f_costs_least, designs=("SDR", PRINTED))

RULES = (
    Rule(
        "QPSK CI needs under half of SDR's power",
        _at_targets("Ratio of mean powers over 100 channels, at every Γ", power.SINR_GRID_DB),
        _at_targets("At Γ = 10 dB", [10]),
        _at_targets("At Γ = 20 dB", [20]),
        _at_targets("At Γ = 30 dB", [30]),
        _at_targets("Over 1,000 channels, at Γ = 20 dB", [20], channels=1000),
        _single(3, "On the median channel, at Γ = 20 dB", measures.median_power_ratio, sinr_db=20),
        most=HALF,
    ),
    Rule(
        "Power falls as the INR limit rises",
        _single(4, "Median power ratio of R = 30 dB to −5 dB, on the flattest curve", measures.fall_in_power),
        most=1,
    ),
    Rule(
        "CI is far better at all practical INR limits",
        _at_limits("QPSK's ratio of mean powers over 100 channels, at every R and both Γ", power.INR_GRID_DB),
        _at_limits("Only where R is at most 0 dB", [-5, 0]),
        _at_limits("At R = 10 dB", [10]),
        _at_limits("At R = 30 dB", [30]),
        most=HALF,
    ),
    Rule(
        "Algorithm 1 is within 0.05 mW of the conic solver",
        _single(5, "Mean absolute difference, at the K nearest 6", measures.power_difference, users=6),
        _single(5, "At the worst K", measures.power_difference, users=None),
        unit="mW",
        most=0.05,
    ),
    Rule(
        "Algorithm 1 saves about 90% of SDR's time",
        _single(6, "CPU time saved against P0 in CVXPY, summed over K", _SAVED_ON_SDR),
        _single(6, "At the smallest K", _SAVED_ON_SDR, among=_SMALLEST_K),
        _single(6, "At the largest K", _SAVED_ON_SDR, among=_LARGEST_K),
        _single(6, "Against P0 by sdr", measures.time_saved, base=algorithm.SDR),
        _single(6, "Against P0 by duality", measures.time_saved, base=algorithm.DUALITY),
        unit="%",
        least=85,
    ),
    Rule(
        "Algorithm 1 is far more efficient than CVX on P3",
        ClaimReading(
            "CPU time that a bare loop with Armijo's rule saves against CVXPY, at the smallest and the largest K",
            [_case("6-uncertified", _SAVED_ON_CI, among=users) for users in (_SMALLEST_K, _LARGEST_K)],
        ),
        _single("6-uncertified", "At the smallest K", _SAVED_ON_CI, among=_SMALLEST_K),
        _single("6-uncertified", "At the largest K", _SAVED_ON_CI, among=_LARGEST_K),
        _single(
            "6-uncertified", "With Barzilai–Borwein steps, summed over K", _SAVED_ON_CI, timed=algorithm.BARE_SPECTRAL
        ),
        _single(6, "cicore's Algorithm 1 against conic, summed over K", measures.time_saved, base=algorithm.CONIC),
        unit="%",
        least=100 * HALF,
    ),
    Rule(
        "SDR needs 4 dB more radar SNR at P_D = 0.9",
        _single(7, "Distance between the simulated curves, on whole frames", measures.extra_snr, kind="simulated"),
        _single("7-shared", _LIKE, measures.extra_snr, kind="shared"),
        _single("7-unpaired", _UNPAIRED, measures.unpaired_extra_snr),
        _single(7, "By the exact formula, CI's infeasible symbols left out", measures.extra_snr, kind="lax"),
        _single(7, "By the exact formula, one CI vector held for the frame", measures.extra_snr, kind="held"),
        unit="dB",
        least=3,
        most=5,
    ),
    Rule(
        "Simulated and asymptotic P_D agree",
        _gap("Largest gap of the mean curves to (46): angle searched, m-sequences, η = 22.4", "searched", "printed"),
        _gap("The same at η = 13.5", "searched at 13.5", "printed at 13.5"),
        _gap("Known angle, η = 22.4", "simulated at eta", "printed"),
        _gap("Known angle, at the false-alarm probability that (46) assumes", "simulated", "printed"),
        _gap("The same, to the exact formula", "simulated", "exact"),
        most=0.05,
    ),
    Rule(
        "P_D falls as the SINR target rises",
        _single(
            8,
            "Mean P_D at a draw's highest feasible Γ over that at 6 dB, on the flatter curve",
            measures.fall_in_detection,
        ),
        most=1,
    ),
    Rule(
        "CI trades SINR for P_D better",
        _single(8, "CI's mean simulated P_D over SDR's, pooled over Γ", measures.detection_ratio, kind="simulated"),
        _single("8-shared", _LIKE, measures.detection_ratio, kind="shared"),
        ClaimReading(
            f"{_UNPAIRED}, at every Γ",
            [_case("8-unpaired", measures.unpaired_ratio, sinr_db=db) for db in sensing.SINR_GRID_DB],
        ),
        _single("8-unpaired", "The same at Γ = 18 dB", measures.unpaired_ratio, sinr_db=18),
        _single(8, "By (46) as printed", measures.detection_ratio, kind="printed"),
        least=1,
    ),
    Rule(
        "CI gives the lower RMSE",
        _single(9, "CI's mean RMSE over SDR's, pooled over Γ and P", measures.rmse_ratio, kind="RMSE"),
        _single("9-shared", _LIKE, measures.rmse_ratio, kind="shared"),
        ClaimReading(
            f"{_UNPAIRED}, at every Γ and P",
            [
                _case("9-unpaired", measures.unpaired_rmse_ratio, sinr_db=db, budget_dbm=budget_dbm)
                for budget_dbm in angle_error.BUDGETS_DBM
                for db in sensing.SINR_GRID_DB
            ],
        ),
        _single(
            "9-unpaired",
            "The same at Γ = 18 dB and P = 24 dBm",
            measures.unpaired_rmse_ratio,
            sinr_db=18,
            budget_dbm=24,
        ),
        _single(9, "CI's infeasible symbols left out", measures.rmse_ratio, kind="lax"),
        _single(9, "One CI symbol vector held for the frame", measures.rmse_ratio, kind="held"),
        most=1,
    ),
    Rule(
        "CI tolerates channel errors better",
        ClaimReading(
            "Untied draws on which CI loses fewer dB, in H and in G, at every δ² and Fig. 11's Γ",
            _throughout(_IN_H) + _throughout(_IN_G),
        ),
        *_bounds("Errors in H", _IN_H, 2e-4, 4e-4, 1e-3, 4e-3),
        *_bounds("Errors in G", _IN_G, 2e-4, 4e-3),
        *_bounds("Errors in G, exact bound for (64)", _IN_G_EXACT, 2e-4, 4e-3),
        *_targets("Errors in H", _IN_H, 10, 30),
        unit="%",
        least=50,
    ),
    Rule(
        "Errors in F cost least",
        ClaimReading(
            "Untied draws on which F costs least, for the worse of SDR and CI, at every δ² and Fig. 11's Γ",
            _throughout(_F_LEAST),
        ),
        *_bounds("The same", _F_LEAST, 2e-4, 4e-3),
        *_targets("The same", _F_LEAST, 10, 30),
        *_bounds("CI with the exact bound for (64)", partial(measures.f_costs_least, designs=("CI",)), 2e-4),
        unit="%",
        least=50,
    ),
)
