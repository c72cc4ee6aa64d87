"""FairRide: a Gymnasium environment for fair ride-hailing dispatch. Importing registers the ids."""

from importlib.metadata import version

from fairride_gym._util.console import spell_missing_symbols as _spell_missing_symbols
from fairride_gym.config import Config
from fairride_gym.env import FairRideEnv, FlatInfo
from fairride_gym.errors import FairRideWarning, InputError, MissingExtraError
from fairride_gym.registration import register_envs as _register_envs

__all__ = [
    "Config",
    "FairRideEnv",
    "FairRideWarning",
    "FlatInfo",
    "InputError",
    "MissingExtraError",
]
__version__ = version("fairride")

_register_envs()
_spell_missing_symbols()  # or `print(evaluation)` would fail where output is redirected on Windows
