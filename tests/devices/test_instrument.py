"""What every device does about an operation that fails."""

import pytest

from radtherm.devices import DeviceError
from radtherm.devices.instrument import Instrument


def test_a_halt_that_meets_a_dead_ioc_prints_no_traceback(capsys):
    from epics.ca import ChannelAccessException  # after ophyd, which chooses its libca

    class Unreachable(Instrument):
        def _halt(self):
            raise ChannelAccessException("its IOC has gone")

    def work(_operation):
        raise TimeoutError("no answer")

    with pytest.raises(DeviceError, match="no answer"):
        Unreachable(name="meter").start(work).wait(5)
    assert "Traceback" not in capsys.readouterr().err
