from pathlib import Path

import numpy as np
import pytest

import opsep
from opsep import io

SEPARATE = "separate in.sgy --noise-model model.su -o out.sgy"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("sepparate", 2, "No such command"),
        ("separate in.sgy -o out.sgy", 2, "--noise-model"),
        (f"{SEPARATE} --method best", 2, "wiener"),
        ("info absent.sgy", 1, "absent.sgy does not exist"),
        ("info cut.sgy", 1, "cut short"),
        ("info in.sgy --key fdlr", 1, "did you mean fldr"),
        ("info in.sgy --word offset", 1, "NAME=BYTE"),
        ("info in.sgy --byte-order middle", 1, "big, little"),
        ("info in.sgy --format npy", 1, "not in NumPy format"),
        ("info in.sgy --dt 0", 1, "above zero"),
        ("separate in.sgy --noise-model short.npy -o out.sgy", 1, "short.npy has 40 traces of 20 samples, but in.sgy"),
        ("separate in.sgy --noise-model model.su -o in.sgy --force", 1, "never overwritten"),
        ("separate in.sgy --noise-model model.su -o cut.sgy", 1, "--force"),
        ("separate in.sgy --noise-model model.su -o absent/out.sgy", 1, "no folder"),
        (f"{SEPARATE} --plot absent/a.png", 1, "no folder"),
        (f"{SEPARATE} --plot out.sgy", 1, "two names"),
        (f"{SEPARATE} --plot a.txt", 1, "not the name of a picture"),
        (f"{SEPARATE} --norm l1", 1, "--method adaptive"),
        (f"{SEPARATE} --signal-model model.su", 1, "--method wiener"),
        (f"{SEPARATE} --method adaptive --clip high", 1, "'auto' or an amplitude"),
        (f"{SEPARATE} --macrogather 4 --overlap 4", 1, "overlap of 4"),
        (f"{SEPARATE} --workers 0", 1, "1 or more"),
        ("groundroll in.sgy -o out.sgy --cutoff 200", 1, "Nyquist frequency, 125 Hz"),
        ("groundroll short.npy -o out.npy --cutoff 10", 1, "--dt"),
        ("groundroll short.npy -o out.npy --cutoff 10 --dt 0.004 --cone-velocity 500", 1, "gives no offsets"),
        ("groundroll short.npy -o out.npy --dt 0.004 --speeds 200 500", 1, "gives no offsets"),
        ("groundroll in.sgy -o out.sgy --speeds 500 200", 1, "slowest and then the fastest"),
        ("groundroll in.sgy -o out.sgy --reflection-velocity 0", 1, "--reflection-velocity must be a speed"),
        ("ava in.sgy -o out.sgy", 1, "--angle-key FIELD and --max-angle"),
        ("ava in.sgy -o out.sgy --angle-key offset --word cdp=fldr", 1, "angles of -350 to 0"),
        ("ava in.sgy -o out.sgy --max-angle 30 --mute absent.txt", 1, "absent.txt cannot be read"),
        ("ava in.sgy -o out.sgy --max-angle 30 --inner-mute 20 --outer-mute 10", 1, "--inner-mute <"),
        ("plot in.sgy --gather 9", 1, "from fldr 1 to fldr 5"),
        ("plot in.sgy --style similarity", 1, "needs --signal"),
    ],
)
def test_an_error_is_a_line_or_two_and_leaves_nothing(command, small_line, words, status, message):
    Path("cut.sgy").write_bytes(Path("in.sgy").read_bytes()[:-10])
    np.save("short.npy", small_line[..., :20])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    said = command(words, status=status)
    assert message in said.err
    assert said.err.startswith("opsep: error: ")
    assert len(said.err.splitlines()) <= 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_bad_gather_is_named_and_then_passed_through(command, small_line, monkeypatch):
    monkeypatch.setattr(opsep, "separate", lambda data, model: data - model, raising=False)
    small_line[3, 1, 7] = np.inf
    io.write("bad.sgy", small_line, like="in.sgy")
    words = "separate bad.sgy --noise-model model.su -o out.sgy --macrogather 2 -q"
    assert command(words, status=1).err.splitlines() == [
        "opsep: error: fldr 4: trace 26 of bad.sgy has NaN or infinite samples",
        "The first 3 gathers are kept: --resume continues from there. --skip-bad passes bad gathers through.",
    ]
    assert "method changed" in command(words, "--resume", "--method", "wiener", status=1).err
    assert "passed through fldr 4" in command(words, "--resume", "--skip-bad", "--plot", "a.png").err
    gains = np.array([0.75, 0.75, 0.75, 1, 0.75], np.float32)[:, None, None]
    np.testing.assert_allclose(io.read("out.sgy").data.reshape(5, 8, 50), gains * small_line, rtol=1e-6)


def test_even_a_bug_shows_no_traceback_unless_asked(command, small_line, monkeypatch):
    monkeypatch.setattr(io.TraceFile, "describe", lambda _: 1 / 0)
    assert command("info in.sgy", status=1).err.splitlines()[0].endswith("ZeroDivisionError: division by zero")
    monkeypatch.setenv("OPSEP_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        command("info in.sgy")
