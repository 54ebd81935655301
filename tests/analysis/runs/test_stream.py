import numpy as np
import pytest

from radtherm.analysis import AbsoluteScale, Band, InputError, StreamRecord

GRID_NM = np.linspace(625, 675, 251)
BAND = Band.in_medium(GRID_NM, 8.3e-11 * np.exp(-0.5 * ((GRID_NM - 650) / 4.25) ** 2), 1.00027)


def feed(record, values):
    record("start", {})
    record("descriptor", {"uid": "d", "name": "primary", "data_keys": {"current": {}}})
    for number, value in enumerate(values):
        event = {"data": {"current": value}, "timestamps": {"current": 2.0 * number}}
        record("event", {"descriptor": "d", "seq_num": number, **event})


def test_a_melt_in_a_stream_of_single_readings_comes_out_in_kelvin():
    x = np.linspace(-1, 1, 400)
    kelvin = 1597.39 + 0.1 * x + 15 * np.tanh(np.sinh(9 * x) / 900)
    record = StreamRecord("current")
    feed(record, [1.0, 2.0])
    feed(record, BAND.signal(kelvin))
    (melt,) = record.plateaus(AbsoluteScale(BAND), between=(1592, 1602)).melts
    assert melt.poi == pytest.approx(1597.39, abs=2e-3)
    assert melt.poi_time_s == pytest.approx(399, abs=5)


def test_a_key_that_the_run_lacks_and_bursts_without_times_are_named():
    feed(record := StreamRecord("volts"), [1.0])
    with pytest.raises(InputError, match="no event with volts"):
        record.plateaus()
    feed(record := StreamRecord("current"), [[1.0, 2.0]])
    with pytest.raises(InputError, match="time_key"):
        record.plateaus()
