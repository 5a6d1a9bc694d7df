"""Plain values: lags, filters, micropatch grids and filter banks."""

from opsep.filters.bank import FilterBank
from opsep.filters.helix_filter import HelixFilter
from opsep.filters.lags import box_lags, pef_lags
from opsep.filters.micropatches import Micropatches

__all__ = ["FilterBank", "HelixFilter", "Micropatches", "box_lags", "pef_lags"]
