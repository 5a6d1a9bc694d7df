"""The settings of a multiple prediction."""

from dataclasses import dataclass

from opsep.errors.arguments import positive
from opsep.errors.warning import warn
from opsep.methods.surface.crossline import Crossline, as_crossline


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """How `srme` and `predict_multiples` model the multiples.

    Parameters
    ----------
    layered : bool
        Take the earth to be flat under each shot, and convolve each gather with itself.
    spreading : bool, optional
        Correct 2-D data from point sources, as field data are, to line sources and back, by √t. By default it is
        off, and the subtraction's gain takes up the difference. A section always gets one √t, and with this a second.
    aperture : float, optional
        How far beyond the source, in metres, a streamer's multiples may bounce. By default a cable's length,
        or 14 stations in a towed 3-D survey.
    mute : float, optional
        Leave out of the prediction what arrives before, or this many seconds after, the direct wave.
        A direct wave left in predicts the primaries as though they were multiples.
    find_direct_wave : bool
        Without a `mute`, look for the direct wave, and take a model of it out of the prediction.
    balance : bool
        Even out the strengths and polarities of the shots and channels for the prediction.
    closed_loop : bool
        Changes nothing, and warns that it does not. Correcting the near offsets by their multiples gained nothing.
    water_layer : bool, optional
        Also model the multiples of the water layer from its depth, and match them together with the surface's. By
        default that is not done, since it gains little for its cost.
    crossline : Crossline, or the name of its method, optional
        How 3-D data are summed across their lines. By default by sparse inversion, or by a plain sum where lines can
        be built closely enough, as in a towed survey over all but deep water.
    water_speed : float, optional
        The speed of sound in the water, in metres a second. By default it is 1,500, and the direct wave's is measured.
    water_depth : float, optional
        The usual depth of the water, in metres. By default it is measured from the sea floor's reflection.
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
    water_speed: float | None = None
    water_depth: float | None = None

    def __post_init__(self) -> None:
        if self.crossline is not None:
            as_crossline(self.crossline)
        for name in ("aperture", "mute", "water_speed", "water_depth"):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name)
        if self.closed_loop:
            warn("closed_loop changes nothing, since it did not improve the near offsets: leave it out")
