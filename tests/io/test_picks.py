import numpy as np
import pytest

from opsep import io
from opsep.errors import FileError, InputError

SAVED = {
    "plain": b"0 1500\n1.5 2000.5\n",
    "csv": b"time,velocity\r\n0,1500\r\n1.5,2000.5",
    "old mac": b"time,velocity\r0,1500\r1.5,2000.5\r",
    "marked": "t,v\n0,1500\n1.5,2000.5\n".encode("utf-8-sig"),
    "utf-16": "Time\tVrms\r\n0\t1500\r\n1.5\t2000.5\r\n".encode("utf-16"),
    "utf-16 unmarked": "0\t1500\n1.5\t2000.5\n".encode("utf-16-be"),
    "european": "Vitesses été 2024;\n;\nTemps;Vitesse\n0;1 500\n;\n1,5;2.000,5\n".encode("cp1252"),
    "commas and spaces": b"0,0  1500\n1,5  2000,5\n",
    "quoted": b'sep=,\n"time","velocity"\n"0","1,500.0"\n"1.5","2,000.5"\n',
    "title": b"Line 12\npicked on 3 May, 2024\n\n  time (ms)   velocity (m/s)\n  0  1500\n\n  1500  2000.5\n",
    "comments": b"# t v\n0 1500 # water\n# the chalk\n1.5 2000.5\n",
    "units below": b"twt,vel\nms,km/s\n0,1.5\n1500,2.0005\n",
    "bare milliseconds": b"0 1500\n1500 2000.5\n",
    "swapped, unsorted": b"vnmo|tnmo\n2000.5|1.5\n1500|0\n",
    "other columns": b",time,picker,velocity\n0,0,ann,1500\n1,1.5,bo,2000.5\n",
    "numbered rows": b",time,velocity\n0,0,1500\n1,1.5,2000.5\n",
    "feet": b"time,velocity_ft_s\n0,4921.26\n1.5,6563.32\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_velocities_however_they_were_saved(tmp_path, name):
    (tmp_path / "table").write_bytes(SAVED[name])
    picks = io.read_velocities(tmp_path / "table")
    np.testing.assert_allclose(picks.at([-1, 0, 0.75, 1.5, 9]), [1500, 1500, 1750.25, 2000.5, 2000.5], rtol=1e-6)


def test_velocities_along_a_line(samples, tmp_path):
    (tmp_path / "table").write_text("shot time velocity\n1 0 1000\n1 2 2000\n5 1 3500\n")
    picks = io.read_velocities(tmp_path / "table")
    assert [picks.at(1.0, place) for place in (0, 1, 3, 9)] == [1500, 1500, 2500, 3500]
    io.write(tmp_path / "a.su", samples, dt=0.004, headers={"fldr": 2, "cdp": 5})
    assert picks.at(1.0, io.read(tmp_path / "a.su").headers) == 2000
    with pytest.raises(InputError, match="vary with fldr"):
        picks.at(1.0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 10\n2 40", [0, 25]),
        ("0 2 10\n2 6 40", [4, 25]),
        ("outer;inner;time (ms)\n10;2;0\n40;6;2000", [4, 25]),
        ("depth,outer\n0,10\n100,40", [0, 10.3]),
        ("7 0 2 10\n7 2 6 40", [4, 25]),
    ],
)
def test_mutes(tmp_path, text, expected):
    (tmp_path / "table").write_text(text)
    np.testing.assert_allclose(io.read_mutes(tmp_path / "table").at([1.0])[:, 0], expected)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (io.read_velocities, "", "no rows"),
        (io.read_velocities, "time velocity\n", "no rows"),
        (io.read_velocities, "0.O 1500\n1 2000\n2 2500", "line 1 .* time is not a number"),
        (io.read_velocities, "0,1500\n1,\n2,2500", "line 2 .* velocity is not a number"),
        (io.read_velocities, "0 1500\n1 -2000", "line 2 .* from 20 to"),
        (io.read_velocities, "0 1500\n0 1600", "line 2 .* picked before"),
        (io.read_velocities, "t,v\n0,1500\n1,5,2000\n2,2500", "line 3 .* more than 2 cells"),
        (io.read_velocities, "1 2 3 4 5", "cannot tell"),
        (io.read_velocities, "depth velocity\n0 1500", "two-way time"),
        (io.read_velocities, "PK\x03\x04\x00", "not a text table"),
        (io.read_mutes, "0 10\n2000 40", "line 2 .* not in seconds"),
        (io.read_mutes, "0 30 10", "inner ≤ outer"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, read, text, message):
    (tmp_path / "table").write_text(text)
    with pytest.raises(FileError, match=message):
        read(tmp_path / "table")
