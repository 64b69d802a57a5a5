"""The frame that an AWS file is taken to have, from the command line to the profile."""

from click.testing import CliRunner

import rolib
from rolib.tools.cli import main


def test_a_profile_records_the_frame_which_the_user_may_choose(
    inclined_signal, layout, store, tmp_path
):
    signal = inclined_signal()
    signal = signal.assign(open_loop_model=signal["time"] * float("nan"))
    path = store(layout("calibratedPhase", signal), "aws.nc")

    def retrieve(output, *options):
        return CliRunner().invoke(main, ["retrieve", str(path), "-m", "go", "-o", output, *options])

    other = ["--transmitter-frame", "transmission"]
    retrieve(f"{tmp_path}/guessed.nc")
    retrieve(f"{tmp_path}/told.nc", *other)
    retrieve(f"{tmp_path}/batch/", *other)
    paths = tmp_path / "guessed.nc", tmp_path / "told.nc", *tmp_path.glob("batch/go/*.nc")
    guessed, told, batch = map(rolib.read_profile, paths)
    assert guessed.transmitter_frame == "reception"
    assert told.transmitter_frame == batch.transmitter_frame == "transmission"
    assert batch.refractivity.equals(told.refractivity)
    assert not guessed.refractivity.equals(told.refractivity)
    assert "transmitter_frame was transmission" in retrieve(f"{tmp_path}/batch/").stderr
