"""Doubts and findings reach the end of a run, and a run survives an upgrade."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from opsep import __version__, io
from opsep.cli import groundroll
from opsep.errors import FileError, OpsepWarning
from opsep.errors.warning import warn
from opsep.methods import Separation
from opsep.survey import fingerprint, map_gathers


def stop_at_five(done, total):
    if done == 5:
        raise KeyboardInterrupt


def doubtful(batch, gain=2.0):
    number = batch.gather[0]
    if number in (2, 3, 4, 5, 9):
        warn("nothing fits")
    return Separation(gain * batch.data, batch.data, found={"depth (m)": 10.0 * number})


def test_doubts_name_their_gathers_and_findings_are_summed_up_across_a_break(line, out):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(doubtful, line, out, progress=stop_at_five)
    with pytest.warns(OpsepWarning) as caught:
        summary = map_gathers(doubtful, line, out, resume=True)
    (warning,) = summary.warnings
    assert [str(w.message) for w in caught] == [warning] and caught[0].filename == __file__
    assert all(word in warning for word in ("103", " to ", "106", "110", "nothing fits")) and "104" not in warning
    assert summary.found == {"depth (m)": (0, 60, 120)}


def as_first_release(out, **settings):
    """Rewrite a run's record as 0.1.0 wrote it."""
    path = Path(f"{out}.resume")
    state = {k: v for k, v in json.loads(path.read_text()).items() if k not in ("releases", "doubts", "found")}
    state["settings"] |= {"the version of opsep": "0.1.0", **settings}
    path.write_text(json.dumps(state | {"version": 1}))


def scaled(batch, gain):
    return gain * batch.data


def test_a_run_of_an_earlier_release_resumes_and_says_so(line, shots, out):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(partial(scaled, gain=2), line, out, progress=stop_at_five)
    as_first_release(out)
    with pytest.raises(FileError, match="as gain changed"):
        map_gathers(partial(scaled, gain=3), line, out, resume=True)
    with pytest.raises(FileError, match="as the function changed"):
        map_gathers(partial(doubtful, gain=2), line, out, resume=True)
    with pytest.warns(
        OpsepWarning, match=rf"101.* to .*105.*kept as opsep 0\.1\.0 processed them, before {__version__}"
    ):
        map_gathers(partial(scaled, gain=2), line, out, resume=True)
    np.testing.assert_array_equal(io.read(out).data, 2 * shots.reshape(78, 32))


def test_a_commands_code_may_change_with_the_release_but_not_its_settings():
    old = {"cutoff": "15.0", "the function": "2bcf23581c6f0410"}

    def changed(upgraded=True, **options):
        return fingerprint.changed(
            old, fingerprint.of_function(partial(groundroll._remove, **options)), upgraded=upgraded
        )

    assert changed(cutoff=15.0) == changed(cutoff=15.0, new_option=None) == []
    assert changed(cutoff=16.0) == changed() == ["cutoff"]
    assert changed(cutoff=15.0, new_option=3) == ["new_option"]
    assert changed(cutoff=15.0, upgraded=False) == ["the function"]
