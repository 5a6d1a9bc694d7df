"""Checks for linear operators and Jacobians, yours or ours."""

from opsep.testing.adjoint import OperatorError, dottest
from opsep.testing.diagnosis import Diagnosis, Fault, check_operator
from opsep.testing.jacobian import check_jacobian

__all__ = ["Diagnosis", "Fault", "OperatorError", "check_jacobian", "check_operator", "dottest"]
