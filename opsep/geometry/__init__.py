"""Where traces lie: stations, lines, cables and runs of shots, and which recorded traces are nearest to a wanted one.

Nothing here sees a sample.
"""

from opsep.geometry.lines import lines_of
from opsep.geometry.locating import locate
from opsep.geometry.nearest import NearestTraces
from opsep.geometry.stations import Stations
from opsep.operators.differential_moveout import Blend

__all__ = ["Blend", "NearestTraces", "Stations", "lines_of", "locate"]
