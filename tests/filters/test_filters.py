import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opsep.errors import FileError, InputError
from opsep.filters import FilterBank, HelixFilter, Micropatches, box_lags, pef_lags


def test_shapes():
    assert pef_lags((2, 3), gap=1).tolist() == [[1, -1], [1, 0], [1, 1]]
    assert pef_lags((1, 3)).tolist() == [[0, 1], [0, 2]]
    assert [len(pef_lags(shape)) for shape in (5, (3, 7), (2, 3, 5))] == [4, 17, 22]
    assert box_lags(4).ravel().tolist() == [-1, 0, 1, 2]


def test_patch_sums_and_expansion():
    patches = Micropatches((3, 5), (2, 3))
    assert patches.sum(np.ones((3, 5))).tolist() == [[6, 4], [3, 2]]
    assert patches.expand(np.array([[0, 1], [2, 3]])).tolist() == [[0, 0, 0, 1, 1], [0, 0, 0, 1, 1], [2, 2, 2, 3, 3]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pef_lags((1, 1)), "no free coefficient"),
        (lambda: pef_lags((3, -1)), "positive"),
        (lambda: pef_lags(3, gap=-1), "gap"),
        (lambda: HelixFilter([[0, 0]], [1]), "zero lag"),
        (lambda: HelixFilter([1, 1], [1, 1]), "twice"),
        (lambda: HelixFilter([0.5], [1]), "whole numbers"),
        (lambda: HelixFilter([1], [1, 2]), r"shape \(1,\)"),
        (lambda: HelixFilter([1], [np.nan]), "finite"),
        (lambda: Micropatches((4, 4), (2,)), "one size an axis"),
        (lambda: FilterBank([1], np.zeros((3, 1)), Micropatches(8, 4)), r"shape \(2, 1\)"),
    ],
)
def test_impossible_sizes(build, message):
    with pytest.raises(InputError, match=message):
        build()


def a_bank(dtype=np.float32, sigma=True):
    values = np.arange(32, dtype=dtype).reshape(2, 4, 4) / 7
    return FilterBank(
        pef_lags((2, 3)), values, Micropatches((3, 8), (2, 2)), sigma=np.ones((3, 8), dtype) if sigma else None
    )


def assert_same(a, b):
    assert a.patches == b.patches and a.coefficients.dtype == b.coefficients.dtype
    for name in ("lags", "coefficients", "sigma"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize("sigma", [True, False])
def test_a_bank_survives_saving(tmp_path, dtype, sigma):
    bank = a_bank(dtype, sigma)
    bank.save(tmp_path / "noise.bank")
    assert [path.name for path in tmp_path.iterdir()] == ["noise.bank"]
    assert_same(FilterBank.load(tmp_path / "noise.bank"), bank)
    np.testing.assert_array_equal(bank.at(2, 5).coefficients, bank.coefficients[1, 2])


VERSION_1 = {
    "format": "opsep filter bank",
    "version": 1,
    "lags": [[0, 1], [1, -1], [1, 0], [1, 1]],
    "coefficients": np.arange(32, dtype=np.float32).reshape(2, 4, 4) / 7,
    "dims": [3, 8],
    "patch_size": [2, 2],
    "sigma": np.ones((3, 8), np.float32),
}


def test_format_version_1_opens(tmp_path):
    np.savez(tmp_path / "old.npz", **VERSION_1)
    assert_same(FilterBank.load(tmp_path / "old.npz"), a_bank())


@pytest.mark.parametrize(("axes", "value", "version"), [(3, 0.5, 1), (4, 0.5, 2), (5, 0.5, 2), (1, 0.5j, 2)])
def test_format_version_2_is_written_only_when_needed(tmp_path, axes, value, version):
    dims = (3,) * axes
    bank = FilterBank([[1] * axes], np.full((*dims, 1), value), Micropatches(dims, (1,) * axes), sigma=np.ones(dims))
    bank.save(tmp_path / "bank.npz")
    with np.load(tmp_path / "bank.npz") as stored:
        assert stored["version"] == version
    assert_same(FilterBank.load(tmp_path / "bank.npz"), bank)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "upgrade opsep"), ({"format": "x"}, "not a whole"), ({"lags": np.array([{}])}, "not a whole")],
)
def test_foreign_files_are_refused(tmp_path, change, message):
    np.savez(tmp_path / "other.npz", **VERSION_1 | change)
    with pytest.raises(FileError, match=message):
        FilterBank.load(tmp_path / "other.npz")


@given(fraction=st.floats(0, 0.999))
def test_a_cut_file_is_refused(tmp_path_factory, fraction):
    path = tmp_path_factory.mktemp("bank") / "cut"
    a_bank().save(path)
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])
    with pytest.raises(FileError):
        FilterBank.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    a_bank().save(tmp_path / "bank")

    def full_disk(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(FileError, match="No space"):
        a_bank(np.float64).save(tmp_path / "bank")
    assert len(list(tmp_path.iterdir())) == 1
    assert_same(FilterBank.load(tmp_path / "bank"), a_bank())
