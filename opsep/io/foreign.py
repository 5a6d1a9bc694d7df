"""Formats that are not read, by their signatures, and what converts each."""

from opsep.io.segy import is_tape_label

_SEG2 = "a SEG-2 file: convert it with Seismic Unix's seg2segy, or ObsPy"
_SEGD = "a SEG-D file: convert it with Seismic Unix's segdread"
_SIGNATURES = {
    b"\x1f\x8b\x08": "compressed with gzip: unpack it first, with gunzip",
    b"\xfd7zXZ\0": "compressed with xz: unpack it first, with unxz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first, with unzstd",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive: unpack it first",
    b"PK\x03\x04": "a zip or .npz archive: unpack it, or save one array with numpy.save",
    b"\x89HDF": "an HDF5 file: save its samples with numpy.save",
    b"MATLAB ": "a MATLAB file: load it with scipy.io.loadmat (h5py for version 7.3), and write it with opsep.io.write",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file itself with git lfs pull",
    b"\x55\x3a\x01\x00": _SEG2,
    b"\x3a\x55\x00\x01": _SEG2,
    **{b"BZh%d1AY&SY" % level: "compressed with bzip2: unpack it first, with bunzip2" for level in range(1, 10)},
}
_SEGD_CODES = ("15", "22", "24", "36", "38", "42", "44", "48", "58", "80")


def foreign(head: bytes, surely: bool) -> str | None:
    """What a file that starts so is. SEG-D has no signature, so unless `surely` it is told by its format code."""
    known = next((what for signature, what in _SIGNATURES.items() if head.startswith(signature)), None)
    code = head[2:4].hex()
    segd = not surely and code[:2] in ("80", "00") and code[2:] in _SEGD_CODES and head[4:16].hex().isdigit()
    return _SEGD if is_tape_label(head[:128], "SD") or (segd and any(head[10:16])) else known
