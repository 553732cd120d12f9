"""What the docs of a release showed must keep working, wherever the code has moved."""

import pytest

IMPORTS = """
from emulator import Channel
from emulator import Decoder, Encoder, Recoder
from emulator import ImportOptions, find_bursts, open_capture, summarise
from emulator import MeterSettings, Procedure, Rig, calibrate, load_profile, profile_data, save_profile
from emulator import MeterSettings, open_capture, open_meter, record, summarise
from emulator import Question, Scenario, Sweep, advise, run_sweep
from emulator import Scenario, analyze
from emulator import Scenario, run
from emulator import find_bursts, open_capture, summarise
from emulator.lab.board import AwaitAck, Batch, Code, Listen, Produce, Send, SendPacket, Sleep, connect
from emulator.lab.link import AwaitAck, Batch, Code, Listen, Produce, Send, SendPacket, Sleep, connect
from emulator.protocol.nodes import Sink
from emulator.protocol.setup import Setup
from firmware_models.bench import Traits, virtual_bench
from firmware_models.board import VirtualBoard
from firmware_models.meters import Fault, PulsedLoad, virtual_meter
from firmware_models.ports import serve
"""


@pytest.mark.parametrize("line", IMPORTS.strip().splitlines())
def test_an_import_that_a_release_showed(line):
    exec(line, {})


def test_a_connection_has_its_old_name_and_members():
    from emulator.lab.link import BoardLink, Refused, connect
    from firmware_models.board import VirtualBoard
    from firmware_models.ports import serve

    with serve(VirtualBoard()) as port, connect(port, timeout_s=30) as board:
        assert isinstance(board, BoardLink) and issubclass(Refused, Exception)
        assert {"identity", "run", "split", "configure", "load", "begin", "retries"} <= set(dir(board))
