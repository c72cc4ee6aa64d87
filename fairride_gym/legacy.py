"""What exists only so that programs and episodes of earlier releases stay as they were.

These few others cannot leave their places:

- `Dispatcher.period` is the name that `periods_done` had in 1.0.0.
- `Scenario` refuses a pickle of 1.1.0 or earlier, which does not name its version.
- Released episodes depend on how ties and last bits fall in `executors.optimal`,
  `executors._by_need`, `kernels._share_lost`, `single_rides.py` and `generated._sample`.
"""

import copy
import sys
from typing import Any

from gymnasium.envs.registration import EnvSpec

_KEYWORDS_OF_MAKE = {"max_episode_steps", "disable_env_checker"}


class VectorSpec(EnvSpec):
    """An id for which `make_vec` gives our vector env, unless that could not do what is asked.

    Once a spec names a vector env, Gymnasium refuses wrappers and `gym.make`'s own keywords, which
    programs for 1.0.0 pass. It has no hook for this, but `make_vec` starts by copying the spec.
    Should that change, such a call only gets Gymnasium's slower vector env.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> EnvSpec:
        spec = EnvSpec(self.id)
        vars(spec).update(copy.deepcopy(vars(self), memo))
        caller = sys._getframe(2)
        if caller.f_code.co_name == "make_vec" and _ours_can_do(caller.f_locals, spec):
            spec.vector_entry_point = "fairride_gym.vector_env:FairRideVectorEnv"
        return spec


def _ours_can_do(asked: dict[str, Any], spec: EnvSpec) -> bool:
    """`asked` holds the arguments of `make_vec`."""
    is_wrapped = asked.get("wrappers") or spec.additional_wrappers or spec.max_episode_steps
    keywords_of_make = _KEYWORDS_OF_MAKE & set(asked.get("kwargs", ()))
    return not (is_wrapped or keywords_of_make or asked.get("vector_kwargs"))
