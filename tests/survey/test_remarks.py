"""Warnings and findings reach the end of a run."""

import pytest

from opsep.errors import OpsepWarning
from opsep.errors.warning import warn
from opsep.methods import Separation
from opsep.survey import map_gathers


def stop_at_five(done, total):
    if done == 5:
        raise KeyboardInterrupt


def with_remarks(batch, gain=2.0):
    number = batch.gather[0]
    if number in (2, 3, 4, 5, 9):
        warn("nothing fits")
    return Separation(gain * batch.data, batch.data, found={"depth (m)": 10.0 * number})


def test_warnings_name_their_gathers_and_findings_are_summed_up_across_a_break(line, out):
    with pytest.raises(KeyboardInterrupt):
        map_gathers(with_remarks, line, out, progress=stop_at_five)
    with pytest.warns(OpsepWarning) as caught:
        summary = map_gathers(with_remarks, line, out, resume=True)
    (warning,) = summary.warnings
    assert [str(w.message) for w in caught] == [warning] and caught[0].filename == __file__
    assert all(word in warning for word in ("103", " to ", "106", "110", "nothing fits")) and "104" not in warning
    assert summary.found == {"depth (m)": (0, 60, 120)}
