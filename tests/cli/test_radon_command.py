import numpy as np
import pytest

from opsep.cli import main
from opsep.io import read, write
from opsep.synthetics import snr


def opsep(*words):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, words), "--workers", "1", "--quiet"])
    return stop.value.code


def stack_power(gather, offsets, moveout, rows):
    """The energy of the stack along parabolas with this many samples of moveout at the far offset."""
    shifts = np.rint(moveout * np.square(offsets / abs(offsets).max())).astype(int)
    return np.square(sum(np.roll(trace, -shift) for trace, shift in zip(gather, shifts, strict=True))[rows]).sum()


def test_raw_gathers_and_a_velocity_table_give_primaries(tmp_path):
    offsets, t = np.arange(100, 1700, 64), 0.004 * np.arange(350)

    def hyperbola(time, velocity):
        phase = np.square(np.pi * 25 * (t - np.hypot(time, offsets / velocity)[:, None]))
        return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)

    floor = hyperbola(0.35, 1800)
    slow, fast = floor + hyperbola(0.8, 2000), floor + hyperbola(0.8, 2400)
    primaries = np.concatenate([slow, fast, fast[:2]])
    data = primaries + np.concatenate([hyperbola(0.75, 1600)] * 3)[: len(primaries)]
    headers = {"cdp": np.repeat([1, 2, 3], 25)[:52], "offset": np.tile(offsets, 3)[:52]}
    write(tmp_path / "in.sgy", data, dt=0.004, headers=headers)
    (tmp_path / "v.txt").write_text("cdp time velocity\n1 0.35 1800\n1 0.8 2000\n2 0.35 1800\n2 0.8 2400\n")
    assert opsep("radon", tmp_path / "in.sgy", "-o", tmp_path / "out.sgy", "--velocity", tmp_path / "v.txt") == 0
    signal = read(tmp_path / "out.sgy").data
    assert snr(primaries[:50], signal[:50]) > 15
    assert (signal[50:] == data[50:]).all()  # too few traces to measure moveout


def test_the_gulf_of_mexico_gather_loses_its_curved_events_and_keeps_the_rest(test_data, tmp_path):
    path = test_data / "field/gom_cdp_nmo.su"
    assert opsep("radon", path, "-o", tmp_path / "out.su") == 0
    before, after = read(path), read(tmp_path / "out.su").data

    def kept(moveout, start, stop):
        rows = slice(round(start / before.dt), round(stop / before.dt))
        powers = [stack_power(gather, before.headers.offsets, moveout, rows) for gather in (after, before.data)]
        return powers[0] / powers[1]

    assert max(kept(moveout, 3.8, 6.5) for moveout in (80, 100, 120, 140)) < 0.1
    assert 0.75 < kept(0, 1.8, 3.6) < 1.25
    muted = (before.data[:, 1:] == 0) & (before.data[:, :-1] == 0)  # a lone zero is a zero crossing
    assert muted.mean() > 0.3
    assert not (after[:, 1:][muted].any() or after[:, :-1][muted].any())


def test_ten_raw_gathers_are_all_processed(test_data, tmp_path):
    (tmp_path / "v.txt").write_text("0 1500\n1 1700\n2 1980\n3 2200\n4 2500\n5 3000\n")
    path = test_data / "field/cdp601to610"
    assert opsep("radon", path, "-o", tmp_path / "out", "--velocity", tmp_path / "v.txt", "--method", "l2") == 0
    before, after = (read(name).data.reshape(10, -1) for name in (path, tmp_path / "out"))
    removed = np.square(before - after).sum(axis=1) / np.square(before).sum(axis=1)
    assert np.all((removed > 0.01) & (removed < 0.5))


def test_a_shot_without_offsets_is_refused(test_data, tmp_path, capsys):
    assert opsep("radon", test_data / "formats/ozdata.16", "-o", tmp_path / "out", "--key", "none") == 1
    assert "no offsets" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["radon", "ava --max-angle 35", "ava --max-angle 35 --all-misfit"])
@pytest.mark.parametrize("end", [[0], [-140, -100, 100, 100, 140, 140]])
def test_thin_gathers_at_a_lines_end_are_copied_but_a_file_of_them_is_refused(command, rng, words, end):
    offsets = np.r_[end, np.arange(100, 1300, 100)]
    data = rng.standard_normal((len(offsets), 60)).astype(np.float32)
    write("in.sgy", data, dt=0.004, headers={"cdp": np.repeat([1, 2], [len(end), 12]), "offset": offsets})
    command(f"{words} in.sgy -o out.sgy --start 0")
    out = read("out.sgy").data
    assert np.array_equal(out[: len(end)], data[: len(end)]) and not np.array_equal(out, data)

    write("thin.sgy", data[:6], dt=0.004, headers={"cdp": [1, 1, 2, 2, 3, 3], "offset": [100, 200] * 3})
    assert "different offsets" in command(f"{words} thin.sgy -o none.sgy --key cdp", status=1).err
