"""The commands with the real methods."""

from pathlib import Path

import numpy as np

import opsep
from opsep import io
from opsep.synthetics import angle_gather, land_shot, marine_line, snr


def test_separate_gains_on_a_line_with_missing_traces_whatever_the_workers(command):
    case = marine_line(stations=24, duration=1.0)
    kept = np.delete(np.arange(10 * 24), [30, 31, 100, 239])
    words = {"fldr": kept // 24 + 1, "tracf": kept % 24 + 1}
    data, model, primaries = (part.reshape(24 * 24, -1)[kept] for part in (case.data, case.model, case.primaries))
    io.write("in.sgy", data, dt=case.dt, headers=words)
    np.save("model.npy", model)
    for workers in (1, 2):
        command(f"separate in.sgy --noise-model model.npy -o {workers}.sgy --macrogather 6 --workers {workers}")
    assert Path("1.sgy").read_bytes() == Path("2.sgy").read_bytes()
    assert snr(primaries, io.read("1.sgy").data) > snr(primaries, data) + 4


def test_groundroll_gives_what_the_function_gives(command):
    case = land_shot()
    offsets = np.round(case.positions)
    io.write("in.su", case.data, dt=case.dt, headers={"offset": offsets})
    command("groundroll in.su --cutoff 15 --cone-velocity 1500 -o out.su")
    expected = opsep.remove_ground_roll(
        case.data, dt=case.dt, offsets=offsets, cutoff=15, cone=opsep.methods.Cone(offsets, 1500)
    )
    np.testing.assert_array_equal(io.read("out.su").data, expected.signal)


def test_ava_gives_what_the_function_gives(command):
    case = angle_gather()
    traces, samples = case.data.shape
    Path("data").write_bytes(case.data.tobytes())
    Path("in.rsf").write_text(f"n1={samples} n2={traces} o2={case.positions[0]} d2={case.dx} in=data")
    command("ava in.rsf --angle-key axis2 --outer-mute 35 -o out.rsf")
    expected = opsep.ava_demultiple(case.data, angles=case.positions, mute=(0, 35))
    np.testing.assert_allclose(io.read("out.rsf").data, expected.signal, atol=1e-4 * np.abs(case.data).max())
