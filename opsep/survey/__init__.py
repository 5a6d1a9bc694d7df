"""Run a function over a file's gathers or macrogathers, on the local cores or on Dask; or stack them."""

from opsep.survey.batch import Batch
from opsep.survey.checks import CheckSummary, Concern
from opsep.survey.gathers import Gathers
from opsep.survey.run import map_gathers
from opsep.survey.stacking import stack_gathers
from opsep.survey.summary import Assessment, Summary
from opsep.survey.task import GatherError
from opsep.survey.windows import Halo, Macrogathers

__all__ = [
    "Assessment",
    "Batch",
    "CheckSummary",
    "Concern",
    "GatherError",
    "Gathers",
    "Halo",
    "Macrogathers",
    "Summary",
    "map_gathers",
    "stack_gathers",
]
