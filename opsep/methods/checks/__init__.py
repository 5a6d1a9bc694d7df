"""Whether a result is physically plausible. No check depends on how a method works, or needs a known answer."""

from opsep.errors.region import Region
from opsep.errors.verdict import VERDICTS, Check, Verdict, is_checking, is_checking_regions, unchecked, warn_of, worst
from opsep.methods.checks.energy import check_output
from opsep.methods.checks.gained import Gained
from opsep.methods.checks.moveout import check_flatness, check_water_speed
from opsep.methods.checks.regions import check_regions
from opsep.methods.checks.removal import (
    check_added_at_one_time,
    check_first_arrival,
    check_flat_noise,
    check_freedom,
    check_left,
    check_period,
    check_removed,
)

__all__ = [
    "VERDICTS",
    "Check",
    "Gained",
    "Region",
    "Verdict",
    "check_added_at_one_time",
    "check_first_arrival",
    "check_flat_noise",
    "check_flatness",
    "check_freedom",
    "check_left",
    "check_output",
    "check_period",
    "check_regions",
    "check_removed",
    "check_water_speed",
    "is_checking",
    "is_checking_regions",
    "unchecked",
    "warn_of",
    "worst",
]
