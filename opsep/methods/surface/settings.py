"""The settings of a multiple prediction."""

from dataclasses import dataclass

from opsep.errors.arguments import positive
from opsep.methods.surface.crossline import Crossline, as_crossline


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """How `srme` and `predict_multiples` model the multiples. What is left as None is decided from the data.

    Parameters
    ----------
    layered : bool
        Take the earth to be flat under each shot, and convolve each gather with itself.
    spreading : bool, optional
        Correct 2-D data from point sources, as field data are, to line sources and back, by √t.
    aperture : float, optional
        How far beyond the source, in metres, a streamer's multiples may bounce. By default a third
        of the far offset, and twenty stations at least.
    mute : float, optional
        Leave out of the prediction what arrives before, or this many seconds after, the direct wave.
        A direct wave left in predicts the primaries as though they were multiples.
    find_direct_wave : bool
        Without a `mute`, look for the direct wave, and take a model of it out of the prediction.
    balance : bool
        Even out the strengths of a streamer's shots and channels for the prediction.
    closed_loop : bool
        In 2-D, let the multiples correct the near offsets that were extrapolated.
    water_layer : bool, optional
        In 2-D, give `separate` the multiples of the water layer as one more model. By default that is done, and
        averaged with a subtraction by patterns, where the near gap is wide and multiples outweigh the primaries.
    crossline : Crossline, or the name of its method, optional
        How 3-D data are summed across their lines. By default by sparse inversion, or by a plain sum where lines can
        be built closely enough, as in a towed survey over all but deep water.
    """

    layered: bool = False
    spreading: bool | None = None
    aperture: float | None = None
    mute: float | None = None
    crossline: Crossline | str | None = None
    find_direct_wave: bool = True
    balance: bool = True
    closed_loop: bool = False
    water_layer: bool | None = None

    def __post_init__(self) -> None:
        if self.crossline is not None:
            as_crossline(self.crossline)
        for name in ("aperture", "mute"):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name)
