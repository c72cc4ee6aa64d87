"""Whether a policy chooses λ or values options, and the settings that it needs for that."""

from typing import Any

from fairride_agents.policies import models, pair_scoring
from fairride_agents.policies.adapters import Variant, Wrapped, innermost, origin_of
from fairride_agents.policies.origin import Origin
from fairride_agents.policies.pair_scoring import DISPATCH_ENV, USUAL_SIZE
from fairride_agents.policies.rules import LAMBDA_RULES, ConstantAction
from fairride_gym.config import Config, Role


def options_of(policy: Any, in_doubt: int | None = None) -> int | None:
    """The `max_options` that a policy needs, which is None for one that chooses λ.

    Args:
        in_doubt: the answer for a function of which nothing is known. Without it, that is tried.
    """
    if isinstance(policy, Variant) and "max_options" in policy.settings:
        return policy.settings["max_options"]  # type: ignore[no-any-return]
    actor = innermost(policy)
    if isinstance(actor, (*LAMBDA_RULES, ConstantAction)):
        return None
    origin = origin_of(policy)
    if origin.env_id is not None:
        return origin.setting("max_options")  # type: ignore[no-any-return]
    # A wrapper may turn either observation into anything.
    if isinstance(policy.policy if isinstance(policy, Variant) else policy, Wrapped):
        return pair_scoring.size_of_model(actor) or in_doubt
    if models.is_model(actor):
        has_spaces = hasattr(actor, "observation_space")
        return pair_scoring.size_of_model(actor) if has_spaces else in_doubt
    return in_doubt or (USUAL_SIZE if pair_scoring.values_options(actor) else None)


def settings_to_act(policy: Any, config: Config) -> dict[str, Any]:
    """What must change in `config`, so that the env takes the kind of action that `policy` gives.

    Values are added to the dispatcher's weights, so they hold only for the lookahead and the other
    rules that they were made for. These are those of its training, or else of the id.
    """
    size = options_of(policy, in_doubt=config.max_options)
    if size == config.max_options:
        return {}
    if size is None:
        needed = {"max_options": None, "lam": Config.lam}
    elif config.max_options:
        needed = {"max_options": size}
    else:
        origin = origin_of(policy)
        made_for = origin if origin.setting("max_options") else Origin(DISPATCH_ENV)
        needed = {name: made_for.setting(name) for name in Config.names(Role.DISPATCH)}
        needed["max_options"] = size
        del needed["features"]  # they are settled as for any policy
    return {name: value for name, value in needed.items() if value != getattr(config, name)}
