"""A fingerprint changes with the definition of a user's function, and with nothing else."""

from types import GenericAlias

from fairride_agents.dispatchers import variance_penalty
from fairride_agents.policies.fingerprints import changed_functions, fingerprints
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


def test_a_run_outlasts_a_correction_of_a_published_method():
    def mine(instance, lam, view):
        return variance_penalty(instance, lam, view)

    recorded = {"executor": fingerprints(Config(executor=mine))["executor"] + "of another release"}
    assert list(changed_functions(recorded, Config(executor=mine))) == ["executor"]
    assert list(changed_functions(recorded, Config(executor=variance_penalty))) == []
