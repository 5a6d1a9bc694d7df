import numpy as np
import pytest

from opsep import io
from opsep.errors import InputError
from opsep.survey import Gathers


@pytest.mark.parametrize(
    ("name", "key", "count"),
    [
        ("field/viking_small.segy", "fldr", 4),
        ("field/land_shot.su", "fldr", 1),
        ("field/gom_cdp_nmo.su", "cdp", 1),
        ("field/cdp601to610", "cdp", 10),
        ("formats/ozdata.16", "fldr", 1),
        ("formats/shot-gather.sgy", "fldr", 4),
        ("formats/long.sgy", "none", 1),
    ],
)
def test_the_key_of_real_files(test_data, name, key, count):
    gathers = Gathers(io.TraceFile(test_data / name))
    assert (gathers.key, len(gathers), gathers.is_sorted) == (key, count, True)
    assert gathers.sizes.sum() == len(gathers.file)


def test_a_shuffled_file_gives_its_shots_in_order(make_line, shots, rng):
    file = io.TraceFile(make_line(rows=rng.permutation(78)))
    gathers = Gathers(file)
    assert (gathers.key, gathers.is_sorted, gathers.name(-1)) == ("fldr", False, "fldr 113")
    np.testing.assert_array_equal([file.read(gathers.rows(i)) for i in range(len(gathers))], shots)


@pytest.mark.parametrize("key", ["cdp", "gx", 81, "sx,gx"])
def test_any_key_and_unequal_sizes(line, key):
    file = io.TraceFile(line)
    groups = {}
    for row, value in enumerate(zip(*(file.headers()[word] for word in str(key).split(",")), strict=True)):
        groups.setdefault(value, []).append(row)
    gathers = Gathers(file, key)
    assert [sorted(gathers.rows(i)) for i in range(len(gathers))] == [groups[value] for value in sorted(groups)]
    assert gathers.sizes.tolist() == [len(groups[value]) for value in sorted(groups)]


def test_a_gather_in_one_piece_keeps_its_order_unless_told(make_line):
    file = io.TraceFile(make_line(rows=slice(None, None, -1)))
    assert Gathers(file).rows(0).tolist() == [72, 73, 74, 75, 76, 77]
    assert Gathers(file, sort="offset").rows(0).tolist() == [77, 76, 75, 74, 73, 72]
    with pytest.raises(InputError, match="no header word"):
        Gathers(file, sort="ofset")


def test_gathers_that_straddle_the_blocks_of_the_scan(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((3, 3000, 1), np.float32))
    gathers = Gathers(io.TraceFile(tmp_path / "a.npy"))
    assert (gathers.sizes.tolist(), gathers.is_sorted) == ([3000] * 3, True)
