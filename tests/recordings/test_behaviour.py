"""Files of behaviour on their own clock."""

import numpy as np
import pytest

from fcam.recordings.behaviour import read_behaviour_paths
from fcam.schemas.read_options import BehaviourOptions
from fcam_engine import InputError
from tests.recordings.reading import same
from tests.recordings.writers import mat5, npy, npz, nwb_of_series, table, xlsx

T = np.arange(200) / 25
PLACE = np.c_[50 + 40 * np.sin(T), 30 + 20 * np.cos(T)].round(3)
SPEED = PLACE[:, 0]


@pytest.fixture
def behaviour(tmp_path):
    def read(files, **options):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_behaviour_paths(
            [tmp_path / name for name in files], BehaviourOptions(**options)
        )

    return read


ONE_VARIABLE = {
    "a table": {"a.csv": table(T, SPEED, header=["time_s", "speed"])},
    "milliseconds and frames": {
        "a.csv": table(
            range(200),
            T * 1000,
            SPEED,
            header=["frame", "Time (ms)", "speed"],
            separator=";",
            decimal=",",
        )
    },
    "a workbook": {"a.xlsx": xlsx(s=[["t", "speed"], *np.c_[T, SPEED].tolist()])},
    "two MATLAB files": {"v.mat": mat5(behav_vec=SPEED), "t.mat": mat5(behav_time=T)},
    "two NumPy files": {"speed.npy": npy(SPEED), "timestamps.npy": npy(T)},
    "a rate in the file": {"a.npz": npz(speed=SPEED, fs=25)},
    "NWB": {"a.nwb": nwb_of_series({"processing/behavior/speed": (SPEED, T)})},
}


@pytest.mark.parametrize("name", ONE_VARIABLE)
def test_one_variable_comes_with_its_times(behaviour, name):
    got = behaviour(ONE_VARIABLE[name], offset_s=2.0)
    same(got.values, SPEED[:, None])
    same(got.timestamps, T + 2)


TWO_VARIABLES = {
    "a table": {"a.csv": table(T, *PLACE.T, header=["time_s", "pos_x", "pos_y"])},
    "a matrix": {"a.mat": mat5(position=PLACE, time=T)},
    "NWB": {"a.nwb": nwb_of_series({"processing/behavior/position": (PLACE, T)}, "SpatialSeries")},
}


@pytest.mark.parametrize("name", TWO_VARIABLES)
def test_a_position_is_two_variables(behaviour, name):
    got = behaviour(TWO_VARIABLES[name])
    same(got.values, PLACE)
    same(got.timestamps, T)


def test_deeplabcut_s_doubtful_positions_are_missing_and_its_times_are_in_another_file(behaviour):
    likelihood = np.where(np.arange(200) == 7, 0.1, 0.99)
    head = "scorer" + ",net" * 6 + "\nbodyparts,nose,nose,nose,tail,tail,tail\n"
    tracks = head + "coords" + ",x,y,likelihood" * 2 + "\n"
    tracks += table(range(200), *PLACE.T, likelihood, *PLACE.T + 5, likelihood)
    stamps = table(
        range(200), T * 1000, [0] * 200, header=["Frame Number", "Time Stamp (ms)", "Buffer Index"]
    )
    got = behaviour({"dlc.csv": tracks, "timeStamps.csv": stamps}, columns=["nose"])
    same(got.values, np.where(likelihood[:, None] < 0.5, np.nan, PLACE))
    same(got.timestamps, T)
    assert [warning.code for warning in got.warnings] == ["tracking_doubtful"]
    same(behaviour({"dlc.csv": tracks}, columns=["tail x"], rate_hz=25).timestamps, T)


def test_without_times_there_is_a_sample_a_frame(behaviour):
    assert behaviour({"speed.npy": npy(SPEED)}).timestamps is None


@pytest.mark.parametrize(
    ("files", "pointer"),
    [
        ({"a.csv": table(T, *PLACE.T, header=["time_s", "speed", "pupil"])}, "/columns"),
        ({"a.csv": table(T * 1000, SPEED, header=["time", "speed"])}, "/time_unit"),
        ({"a.csv": table(T[::-1], SPEED, header=["time_s", "speed"])}, "/file"),
        ({"v.npy": npy(SPEED), "times.npy": npy(T[1:])}, "/time_column"),
        ({"times.npy": npy(T)}, "/file"),
    ],
)
def test_a_doubt_points_at_the_option_that_settles_it(behaviour, files, pointer):
    with pytest.raises(InputError) as caught:
        behaviour(files)
    assert caught.value.pointer == pointer
