"""Pictures under a user's own Matplotlib settings, and with names in other scripts."""

import io
import os
import subprocess
import sys
import warnings

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from rolib.errors import RolibWarning
from rolib.tools.plotting import fonts

DRAW = """
import hashlib, io, matplotlib
from matplotlib.figure import Figure
from rolib.tools.plotting import fonts
with matplotlib.rc_context(fonts.base_settings()):
    figure = Figure()
    figure.subplots().set(title="Δ in %", xlim=(-1, 1))
    figure.savefig(picture := io.BytesIO(), format="rgba")
print(hashlib.sha256(picture.getvalue()).hexdigest())
"""


def test_a_matplotlibrc_changes_nothing(tmp_path, capsys):
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nfont.family: Absent\ntext.color: white\nsavefig.bbox: tight\n"
    )
    environment = os.environ | {"MATPLOTLIBRC": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", DRAW], env=environment, capture_output=True)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        exec(DRAW, {})
    assert (done.stdout.decode().strip(), done.stderr) == (capsys.readouterr().out.strip(), b"")


@pytest.fixture
def draw(monkeypatch):
    """The warnings from drawing a title, on a computer with only these fallback fonts."""

    def warned(title, *fallbacks):
        monkeypatch.setattr(fonts, "_FALLBACKS", fallbacks)
        fonts._families.cache_clear()
        fonts._warn_once.cache_clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with matplotlib.rc_context(fonts.base_settings()):
                for kind in ("png", "pdf"):
                    figure = Figure()
                    figure.suptitle(fonts.check_letters(title))
                    figure.text(0, 0, "SIMULATED", weight="bold")
                    figure.savefig(io.BytesIO(), format=kind)
        return [warning.category for warning in caught]

    yield warned
    fonts._families.cache_clear()


def test_a_fallback_supplies_a_letter(draw, caplog):
    # Every Matplotlib has STIX, which stands in here for a Chinese font, and this letter for 掩.
    letter = "\N{HIRAGANA LETTER NO}"
    assert not font_manager.get_font(fonts._file_of("DejaVu Sans")).get_char_index(ord(letter))
    assert draw(letter, "Absent, STIXGeneral") == [] and not caplog.records


def test_without_a_font_there_is_one_warning(draw):
    assert draw("北京探空.nc") == [RolibWarning]
