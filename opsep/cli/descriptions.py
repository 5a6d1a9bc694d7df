"""What a report says of each command: the method's name, what it took for granted, and what the probe covered."""

from collections.abc import Mapping
from typing import Any, NamedTuple

_SEPARATIONS = {
    "auto": "Subtraction of a noise model",
    "adaptive": "Adaptive subtraction by matching filters",
    "wiener": "Pattern-based separation, in its Wiener-like form",
    "subtraction": "Pattern-based subtraction",
}


class Description(NamedTuple):
    """These are fields of `opsep.report.Account`."""

    method: str
    assumptions: list[str]
    probe_covers: str = "the whole method"


def describe(command: str, settings: Mapping[str, Any]) -> Description:
    """Of a command whose function was given these `settings`. One that is not listed here goes by its name."""
    match command:
        case "separate":
            paired = "The noise model has the same traces as the data, in the same order, and holds no signal."
            return Description(_SEPARATIONS[settings["method"]], [paired], "the subtraction, with its model held fixed")
        case "groundroll":
            slow = "Ground roll travels more slowly than any reflection."
            return Description("Ground-roll removal", ["Each gather is one shot.", slow])
        case "radon":
            flat = "Primaries are flat after NMO, and events that still curve down are multiples."
            return Description("Parabolic Radon demultiple", [*moveout_assumptions(settings["velocity"]), flat])
        case "ava":
            angles = "Offsets stand in for angles, in proportion."
            if settings["angle_key"] is not None:
                angles = f"The header word {settings['angle_key']} holds the angles."
            flat = "The gathers have had NMO or migration, so that their primaries are flat."
            smooth = "The amplitudes of primaries vary smoothly with angle."
            return Description(
                "Demultiple by amplitude versus angle (AVA)", [flat, smooth, angles, *_reading(settings["mute"])]
            )
        case "srme":
            covered = "only the subtraction, with the prediction held fixed"
            return Description("Surface-related multiple elimination (SRME)", _assumed_by_srme(settings), covered)
        case "decon":
            periodic = "Multiples repeat at a steady period down each trace, and primaries do not."
            return Description("Gapped predictive deconvolution", [periodic])
    return Description(f"opsep {command}".strip(), [])


def moveout_assumptions(velocity: Any) -> list[str]:
    """What ``--velocity``, or its absence, says about normal moveout."""
    if velocity is None:
        return ["The gathers have had normal moveout (NMO) corrected already, since no velocity was given."]
    how = f"at {velocity:,.0f} m/s" if isinstance(velocity, float) else "with the table of velocities"
    done = f"The gathers have not had normal moveout (NMO) corrected. It was done {how}, and no file keeps it."
    return [done, *_reading(velocity)]


def _reading(picks: Any) -> list[str]:
    """How the picks were read, if they came from a table."""
    return [f"The table was read as follows. {picks.reading}."] if getattr(picks, "reading", "") else []


def _assumed_by_srme(settings: Mapping[str, Any]) -> list[str]:
    if "shot_spacing" not in settings:
        return ["The traces are a marine section, over layers flat enough for each to predict its own multiples."]
    assumed = ["The gathers are marine shots that have not had normal moveout (NMO) corrected."]
    if (spacing := settings["shot_spacing"]) is None:
        assumed.append("Sources and receivers are where the headers put them, in the unit that was stated.")
    else:
        assumed.append(f"The shots lie {spacing:g} m apart on a straight line, in the order of their numbers.")
    if settings["prediction"].layered:
        assumed.append("The layers are flat, so that each shot predicts its own multiples.")
    return assumed
