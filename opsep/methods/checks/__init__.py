"""Whether a result is physically plausible. No check depends on how a method works, or needs a known answer."""

from opsep.methods.checks.energy import check_output
from opsep.methods.checks.verdict import VERDICTS, Check, Verdict, warn_of, worst

__all__ = ["VERDICTS", "Check", "Verdict", "check_output", "warn_of", "worst"]
