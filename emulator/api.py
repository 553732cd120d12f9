"""The public API, described in docs/api.md. To add a name to it, import it here.

Type checkers and editors follow these imports. A program never runs them all: `emulator` and `relayjoule`
read this file as a list, and load each name on first use.
"""

from emulator.analysis.chain import NoModel as NoModel
from emulator.channels.base import Channel as Channel
from emulator.coding.coder import Decoder as Decoder
from emulator.coding.coder import Encoder as Encoder
from emulator.coding.coder import Packet as Packet
from emulator.coding.coder import Recoder as Recoder
from emulator.energy.library import load_profile as load_profile
from emulator.engines.tally import Estimate as Estimate
from emulator.errors import InputError as InputError
from emulator.errors import RelayjouleError as RelayjouleError
from emulator.errors import RunError as RunError
from emulator.lab.captures import ImportOptions as ImportOptions
from emulator.lab.captures import find_bursts as find_bursts
from emulator.lab.captures import open_capture as open_capture
from emulator.lab.captures import record as record
from emulator.lab.captures import summarise as summarise
from emulator.lab.instruments import MeterSettings as MeterSettings
from emulator.lab.instruments import open_meter as open_meter
from emulator.lab.measuring.calibration import Calibration as Calibration
from emulator.lab.measuring.calibration import Procedure as Procedure
from emulator.lab.measuring.calibration import calibrate as calibrate
from emulator.lab.measuring.calibration import fit_capture as fit_capture
from emulator.lab.measuring.calibration import profile_data as profile_data
from emulator.lab.measuring.calibration import save_profile as save_profile
from emulator.lab.measuring.recording.session import Rig as Rig
from emulator.runs.analyze import analyze as analyze
from emulator.runs.carry import carry_file as carry_file
from emulator.runs.deployment import run_deployment as run_deployment
from emulator.runs.deployment_result import DeploymentResult as DeploymentResult
from emulator.runs.expected import Analysis as Analysis
from emulator.runs.result import Result as Result
from emulator.runs.run import run as run
from emulator.scenarios.deployment import Deployment as Deployment
from emulator.scenarios.files import load_deployment as load_deployment
from emulator.scenarios.files import load_scenario as load_scenario
from emulator.scenarios.scenario import Scenario as Scenario
from emulator.studies.advice.question import Question as Question
from emulator.studies.advice.result import Advice as Advice
from emulator.studies.advice.run import advise as advise
from emulator.studies.sweep.grid import Sweep as Sweep
from emulator.studies.sweep.grid import load_sweep as load_sweep
from emulator.studies.sweep.run import SweepResult as SweepResult
from emulator.studies.sweep.run import run_sweep as run_sweep
