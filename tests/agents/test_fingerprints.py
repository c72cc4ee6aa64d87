"""A fingerprint changes with the definition of a user's function, and with nothing else."""

from types import GenericAlias

from fairride_agents.policies.origin import fingerprints
from fairride_gym import Config

# As NumPy 2.5's NDArray[...]: it is callable, and yet has no attribute __call__.
Alias = GenericAlias(object(), float)


def test_a_function_may_use_the_alias_of_a_type():
    def feature_with(constant):
        return lambda view: (Alias, constant)

    one, same, other = (
        fingerprints(Config(features={"mine": feature_with(constant)})) for constant in (1, 1, 2)
    )
    assert one == same != other
