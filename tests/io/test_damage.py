"""Cut or altered files give the right data or our own error, never anything else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opsep import io
from opsep.errors import OpsepError

KINDS = ["segy", "segy-lsb", "segy-texts", "su", "su-lsb", "rsf", "npy"]


@pytest.fixture(scope="module")
def files(tmp_path_factory, make_segy, make_su, samples):
    """By kind: a valid file's content, the places of its header bytes, and a path to write to."""
    path = tmp_path_factory.mktemp("damage") / "file.npy"
    trace_headers = np.flatnonzero(np.arange(4800) % 400 < 240)
    binary = np.repeat(np.r_[3212:3226, 3500:3532], 20)  # the words that matter most are hit most often
    np.save(path, samples)
    rsf = b"n1=40 n2=12 d1=0.004 data_format=xdr_float in=stdin\n\x0c\x0c\x04"
    found = {
        "npy": (path.read_bytes(), np.arange(128)),
        "rsf": (rsf + samples.astype(">f4").tobytes(), np.r_[0:20, 43 : len(rsf)]),
    }
    for kind, keywords in {"": {}, "-lsb": {"endian": "little"}, "-texts": {"texts": 2}}.items():
        start = 3600 + 3200 * keywords.get("texts", 0)
        found[f"segy{kind}"] = make_segy(path, **keywords).read_bytes(), np.r_[0:start:7, binary, start + trace_headers]
        if "texts" not in keywords:
            counts = np.repeat(trace_headers[np.isin(trace_headers % 400, (114, 115))], 40)
            found[f"su{kind}"] = make_su(path, **keywords).read_bytes(), np.r_[trace_headers, counts]
    return found, path


def read_or_refuse(path, content):
    path.write_bytes(content)
    try:
        return io.read(path)
    except OpsepError as error:
        assert "\n" not in str(error)
        return None


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(share=st.floats(0, 1))
def test_a_cut_file(files, samples, kind, share):
    content, _ = files[0][kind]
    traces = read_or_refuse(files[1], content[: round(share * len(content))])
    if traces is not None:  # cut between traces
        np.testing.assert_array_equal(traces.data, samples[: len(traces.data)])


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_altered_headers(files, samples, kind, seed):
    content, places = files[0][kind]
    rng = np.random.default_rng(seed)
    altered = np.frombuffer(content, np.uint8).copy()
    chosen = rng.choice(places, rng.integers(1, 4))
    altered[chosen] = rng.choice([0, 1, 2, 20, 48, 140, 255, *rng.integers(0, 256, 4)], len(chosen))
    traces = read_or_refuse(files[1], altered.tobytes())
    if traces is not None:
        assert traces.data.shape == samples.shape
        # No reader can know that a file lies about which four-byte type it holds.
        if traces.file.describe()["sample format"][0] == ("ibm32" if "segy" in kind else "float32"):
            # Nor that a trace's weighting factor is not meant.
            np.testing.assert_array_equal(traces.data, (samples * traces.headers.weights[:, None]).astype("f4"))


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), size=st.integers(0, 9000))
def test_noise_is_no_seismic_file(files, seed, size):
    assert read_or_refuse(files[1], np.random.default_rng(seed).bytes(size)) is None
