"""Every problem, and the one table of them. Each names its arguments, and the formulation that states it."""

from cicore.model.ci_problems import CIInterferenceMin as CIInterferenceMin
from cicore.model.ci_problems import CILeastSquares as CILeastSquares
from cicore.model.ci_problems import CIPowerMin as CIPowerMin
from cicore.model.ci_problems import CIRobustInterferenceMin as CIRobustInterferenceMin
from cicore.model.ci_problems import CIRobustPowerMin as CIRobustPowerMin
from cicore.model.ci_problems import CISinrMax as CISinrMax
from cicore.model.link import ErrorBounds as ErrorBounds
from cicore.model.mse_problem import CIMseMin as CIMseMin
from cicore.model.problem import CIProblem as CIProblem
from cicore.model.problem import Problem as Problem
from cicore.model.problem import checked as checked
from cicore.model.sdr_problems import SDRInterferenceMin as SDRInterferenceMin
from cicore.model.sdr_problems import SDRPowerMin as SDRPowerMin
from cicore.model.sdr_problems import SDRRobustPowerMin as SDRRobustPowerMin
from cicore.model.sdr_problems import SDRSinrMax as SDRSinrMax

PROBLEMS: dict[str, type[Problem]] = {
    kind.__name__: kind
    for kind in (
        CIPowerMin,
        CIInterferenceMin,
        CIRobustPowerMin,
        SDRPowerMin,
        SDRInterferenceMin,
        SDRRobustPowerMin,
        CISinrMax,
        CIRobustInterferenceMin,
        CILeastSquares,
        SDRSinrMax,
        CIMseMin,
    )
}
