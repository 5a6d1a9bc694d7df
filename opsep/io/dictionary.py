"""What every word of a trace header means in SEG-Y and in Seismic Unix, with its unit and its scalar.

The two formats share bytes 1 to 180. Beyond them SEG-Y has its own words from revision 1 on, and SU has others.
"""

from typing import NamedTuple

# Units that a conversion must know about. Others, such as "Hz", are the same in every file.
LENGTH = "m or ft"  # as SEG-Y's binary header says. SU has no word for feet, so its lengths are metres
SPEED = "m/s or ft/s"
COORDINATE = "m, ft or an angle"  # a length, unless the word counit names an angle

LARGEST_ANGLE = {2: 360 * 3600, 3: 360, 4: 3600000}
"""By the codes of counit that name an angle: seconds of arc, degrees, and degrees written as DDDMMSS."""


class Word(NamedTuple):
    """A word of a trace header. `byte` counts from 1, and `scalar` names the word that scales this one."""

    name: str
    byte: int
    type: str
    meaning: str
    unit: str = ""
    scalar: str = ""

    @property
    def place(self) -> tuple[int, str]:
        return self.byte, self.type


_SHARED = (
    Word("tracl", 1, "i4", "trace number in the line"),
    Word("tracr", 5, "i4", "trace number in the file"),
    Word("fldr", 9, "i4", "field record number"),
    Word("tracf", 13, "i4", "channel number"),
    Word("ep", 17, "i4", "source point number"),
    Word("cdp", 21, "i4", "ensemble number"),
    Word("cdpt", 25, "i4", "trace number in the ensemble"),
    Word("trid", 29, "i2", "trace identification code"),
    Word("nvs", 31, "i2", "vertical fold"),
    Word("nhs", 33, "i2", "fold of the stack"),
    Word("duse", 35, "i2", "production or test"),
    Word("offset", 37, "i4", "offset", LENGTH),
    Word("gelev", 41, "i4", "receiver elevation", LENGTH, "scalel"),
    Word("selev", 45, "i4", "surface elevation at the source", LENGTH, "scalel"),
    Word("sdepth", 49, "i4", "source depth", LENGTH, "scalel"),
    Word("gdel", 53, "i4", "datum at the receiver", LENGTH, "scalel"),
    Word("sdel", 57, "i4", "datum at the source", LENGTH, "scalel"),
    Word("swdep", 61, "i4", "water depth at the source", LENGTH, "scalel"),
    Word("gwdep", 65, "i4", "water depth at the receiver", LENGTH, "scalel"),
    Word("scalel", 69, "i2", "elevation scalar"),
    Word("scalco", 71, "i2", "coordinate scalar"),
    Word("sx", 73, "i4", "source x", COORDINATE, "scalco"),
    Word("sy", 77, "i4", "source y", COORDINATE, "scalco"),
    Word("gx", 81, "i4", "receiver x", COORDINATE, "scalco"),
    Word("gy", 85, "i4", "receiver y", COORDINATE, "scalco"),
    Word("counit", 89, "i2", "unit of the coordinates"),
    Word("wevel", 91, "i2", "weathering velocity", SPEED),
    Word("swevel", 93, "i2", "subweathering velocity", SPEED),
    Word("sut", 95, "i2", "uphole time at the source", "ms", "sctrh"),
    Word("gut", 97, "i2", "uphole time at the receiver", "ms", "sctrh"),
    Word("sstat", 99, "i2", "source static", "ms", "sctrh"),
    Word("gstat", 101, "i2", "receiver static", "ms", "sctrh"),
    Word("tstat", 103, "i2", "total static applied", "ms", "sctrh"),
    Word("laga", 105, "i2", "lag time A", "ms", "sctrh"),
    Word("lagb", 107, "i2", "lag time B", "ms", "sctrh"),
    Word("delrt", 109, "i2", "delay", "ms", "sctrh"),
    Word("muts", 111, "i2", "start of the mute", "ms", "sctrh"),
    Word("mute", 113, "i2", "end of the mute", "ms", "sctrh"),
    Word("ns", 115, "u2", "number of samples"),
    Word("dt", 117, "u2", "sample interval", "µs"),
    Word("gain", 119, "i2", "type of gain"),
    Word("igc", 121, "i2", "instrument gain constant", "dB"),
    Word("igi", 123, "i2", "initial gain", "dB"),
    Word("corr", 125, "i2", "whether correlated"),
    Word("sfs", 127, "i2", "first frequency of the sweep", "Hz"),
    Word("sfe", 129, "i2", "last frequency of the sweep", "Hz"),
    Word("slen", 131, "i2", "length of the sweep", "ms"),
    Word("styp", 133, "i2", "type of sweep"),
    Word("stas", 135, "i2", "taper at the start of the sweep", "ms"),
    Word("stae", 137, "i2", "taper at the end of the sweep", "ms"),
    Word("tatyp", 139, "i2", "type of taper"),
    Word("afilf", 141, "i2", "alias filter frequency", "Hz"),
    Word("afils", 143, "i2", "alias filter slope", "dB/octave"),
    Word("nofilf", 145, "i2", "notch filter frequency", "Hz"),
    Word("nofils", 147, "i2", "notch filter slope", "dB/octave"),
    Word("lcf", 149, "i2", "low-cut frequency", "Hz"),
    Word("hcf", 151, "i2", "high-cut frequency", "Hz"),
    Word("lcs", 153, "i2", "low-cut slope", "dB/octave"),
    Word("hcs", 155, "i2", "high-cut slope", "dB/octave"),
    Word("year", 157, "i2", "year"),
    Word("day", 159, "i2", "day of the year"),
    Word("hour", 161, "i2", "hour"),
    Word("minute", 163, "i2", "minute"),
    Word("sec", 165, "i2", "second"),
    Word("timbas", 167, "i2", "time zone code"),
    Word("trwf", 169, "i2", "trace weighting factor"),
    Word("grnors", 171, "i2", "group at the first position of the roll switch"),
    Word("grnofr", 173, "i2", "group of the record's first trace"),
    Word("grnlof", 175, "i2", "group of the record's last trace"),
    Word("gaps", 177, "i2", "groups in the gap"),
    Word("otrav", 179, "i2", "overtravel code"),
)
_SEGY = (
    Word("cdpx", 181, "i4", "ensemble x", COORDINATE, "scalco"),
    Word("cdpy", 185, "i4", "ensemble y", COORDINATE, "scalco"),
    Word("iline", 189, "i4", "inline number"),
    Word("xline", 193, "i4", "crossline number"),
    Word("sp", 197, "i4", "shotpoint number", "", "scalsp"),
    Word("scalsp", 201, "i2", "shotpoint scalar"),
    Word("trunit", 203, "i2", "unit of the samples"),
    Word("tdcm", 205, "i4", "mantissa of the transduction constant"),
    Word("tdcp", 209, "i2", "exponent of the transduction constant"),
    Word("tdunit", 211, "i2", "unit after transduction"),
    Word("triden", 213, "i2", "device number"),
    Word("sctrh", 215, "i2", "time scalar"),
    Word("stype", 217, "i2", "type of source"),
    Word("sedm", 219, "i4", "direction of the source, first part"),
    Word("sede", 223, "i2", "direction of the source, second part"),
    Word("smm", 225, "i4", "mantissa of the source's strength"),
    Word("sme", 229, "i2", "exponent of the source's strength"),
    Word("smunit", 231, "i2", "unit of the source's strength"),
    Word("uint1", 233, "i4", "unassigned"),
    Word("uint2", 237, "i4", "unassigned"),
)
_SU = (
    Word("d1", 181, "f4", "sample interval"),
    Word("f1", 185, "f4", "place of the first sample"),
    Word("d2", 189, "f4", "trace spacing"),
    Word("f2", 193, "f4", "place of the first trace"),
    Word("ungpow", 197, "f4", "power that undoes range compression"),
    Word("unscale", 201, "f4", "factor that undoes range compression"),
    Word("ntr", 205, "i4", "number of traces"),
    Word("mark", 209, "i2", "mark on chosen traces"),
    Word("shortpad", 211, "i2", "unassigned"),
    *(Word(f"unass{n}", 213 + 2 * n, "i2", "unassigned") for n in range(14)),
)

WORDS = {
    "segy": {word.name: word for word in (*_SHARED, *_SEGY)},
    "su": {word.name: word for word in (*_SHARED, *_SU)},
}
"""By format, and then by name."""
