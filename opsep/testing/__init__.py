"""Checks for linear operators, yours or ours."""

from opsep.testing.adjoint import OperatorError, dottest
from opsep.testing.diagnosis import Diagnosis, Fault, check_operator

__all__ = ["Diagnosis", "Fault", "OperatorError", "check_operator", "dottest"]
