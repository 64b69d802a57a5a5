from pathlib import Path

import pytest

from rolib.errors import RolibError
from rolib.tools.running.parameters import declared
from rolib.tools.running.project import Notebook
from rolib.tools.running.settings import assign, read_settings

NOISE = "# Noise\nphase_noise: float = 0  # 0 to 1 m\n"
ONE = Notebook(Path("one.ipynb"), None, declared(NOISE + '# Title\ntitle: str = ""\n'))
TWO = Notebook(Path("two.ipynb"), None, declared(NOISE + "# B\nb: list[float] = [1]  # 0 to 9\n"))


def read(tmp_path, content):
    path = tmp_path / "settings.yml"
    path.write_bytes(content)
    return read_settings(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_as_an_editor_saves_it(tmp_path, encoding):
    text = "# Réglages\r\n\r\nPhase-Noise: 1e-2\r\ntitle: no é\r\nTWO:\r\n\tb: 0,5; 1,5\r\n"
    assert assign([ONE, TWO], read(tmp_path, text.encode(encoding))) == {
        "one": {"phase_noise": 0.01, "title": "no é"},
        "two": {"phase_noise": 0.01, "b": [0.5, 1.5]},
    }


def test_an_empty_file_changes_nothing(tmp_path):
    assert read(tmp_path, b"# nothing\n") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\nA: 2", "line 2: A is given twice"),
        (b"a = 1", "line 1: write one `name: value`"),
        (b"a: [1", "not valid YAML"),
        (b"a: [[1]]", "a value or a list"),
        (b"a: &x {b: *x}", "a value or a list"),
        (b"\x89HDF\r\n\x1a\n\x00\x01\x02", "not a text file"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    with pytest.raises(RolibError, match=f"settings.yml.*{message}"):
        read(tmp_path, content)


def test_the_particular_and_the_later_win():
    file = [("one.phase_noise", "0.1"), ("phase_noise", "0.2")]
    noise = [values["phase_noise"] for values in assign([ONE, TWO], file).values()]
    assert noise == [0.1, 0.2]
    assert assign([ONE], file, [("phase_noise", "0.3")])["one"]["phase_noise"] == 0.3


def test_unknown_names_are_refused_but_other_notebooks_are_passed_over():
    with pytest.raises(RolibError, match=r"valid names are b, phase_noise, title"):
        assign([ONE, TWO], [("noise", "0")])
    with pytest.raises(RolibError, match="unknown notebook 'two'"):
        assign([ONE], [("two.b", "1")])
    assert assign([ONE], [("two.b", "1")], others=["one", "two"]) == assign([ONE])


@pytest.mark.parametrize("text", ["one:\n\xa0\xa0b:\xa02\xa0\n", "one：\n\u3000b：2\n"])
def test_spaces_and_colons_that_yaml_does_not_know(tmp_path, text):
    assert read(tmp_path, text.encode()) == [("one.b", "2")]
