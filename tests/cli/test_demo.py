import re

import pytest
from matplotlib.image import imread

from opsep.cli import main


def test_demo_gains_and_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "opsep-demo.png").write_text("from the last run")
    with pytest.raises(SystemExit, match="0"):
        main(["demo"])
    assert float(re.search(r"a gain of ([\d.]+) dB", capsys.readouterr().out)[1]) > 10
    assert imread(tmp_path / "opsep-demo.png").std() > 0.1
