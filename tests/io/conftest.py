import numpy as np
import pytest
import segyio

from opsep import io


@pytest.fixture(scope="session")
def samples():
    """Whole numbers that every sample format holds exactly."""
    return np.random.default_rng(1).integers(1, 100, (12, 40)).astype(np.float32)


@pytest.fixture(scope="session")
def make_segy(samples):
    """Write a SEG-Y file with segyio, which knows nothing of opsep."""

    def make(path, data=samples, *, code=1, endian="big", micros=4000, texts=0, binary=None, **words):
        spec = segyio.spec()
        spec.format, spec.endian, spec.ext_headers = code, endian, texts
        spec.samples, spec.tracecount = np.arange(data.shape[1]), len(data)
        rows = np.arange(len(data))
        words = {"tracl": rows + 1, "fldr": rows // 4 + 1, "ns": data.shape[1], "dt": micros} | words
        with segyio.create(path, spec) as file:
            file.bin.update({segyio.su.hdt: micros, **(binary or {})})
            for index in range(texts):
                file.text[index + 1] = f"(( SEG: Notes )) page {index}".ljust(3200)
            for row in rows:
                values = {name: np.broadcast_to(value, len(data))[row] for name, value in words.items()}
                file.header[row] = {getattr(segyio.su, name): int(value) for name, value in values.items()}
                file.trace[row] = data[row].astype(file.dtype)
        return path

    return make


@pytest.fixture(scope="session")
def make_su(make_segy):
    def make(path, *args, **keywords):
        path.write_bytes(make_segy(path, *args, code=5, **keywords).read_bytes()[3600:])
        return path

    return make


@pytest.fixture(scope="session")
def patch():
    """Overwrite bytes of a file, counting from 1 as the SEG-Y standard does."""

    def overwrite(path, byte, value, size=2):
        content = bytearray(path.read_bytes())
        new = value if isinstance(value, bytes) else value.to_bytes(size, "big", signed=value < 0)
        content[byte - 1 : byte - 1 + len(new)] = new
        path.write_bytes(content)

    return overwrite


@pytest.fixture
def read(tmp_path):
    """Read a table of picks whose lines are parted by bars."""

    def run(text, reader=io.read_velocities, **options):
        (tmp_path / "picks").write_text(text.replace("|", "\n"), "utf-8")
        return reader(tmp_path / "picks", **options)

    return run
