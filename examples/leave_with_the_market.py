"""A rule of leaving of your own: drivers follow the whole market's pay, and not their own."""

import gymnasium as gym
import numpy as np


class MarketPay:
    """As `log_off=wage`, but all drivers go by the recent pay of the average driver online."""

    def __init__(self, wage):
        self.wage = wage  # in seconds of pay for each second, so for an id without a fare

    def __call__(self, view):
        vehicles = view.vehicles
        if view.now == view.period:  # a new episode
            rng = np.random.default_rng(0)  # so that every policy meets the same drivers
            self.wages = self.wage * np.exp(0.3 * rng.standard_normal(len(vehicles.id)))
            self.recent_pay = 2 * self.wages
            self.counted = 0.0
        new_earnings = vehicles.earnings.sum() - self.counted
        self.counted += new_earnings
        market_pay = new_earnings / max(vehicles.online.sum(), 1) / view.period
        share_new = 1 - np.exp(-view.period / 3600)
        self.recent_pay += vehicles.online * share_new * (market_pay - self.recent_pay)
        return self.recent_pay < self.wages


if __name__ == "__main__":
    for name, rule in {"their own pay": 0.4, "the market's pay": MarketPay(0.4)}.items():
        env = gym.make("fairride_gym:FairRide-Cities-v0", supply=1.8, n_periods=480, log_off=rule)
        env.reset(seed=0)
        for _ in range(480):
            env.step(0.0)
        print(f"By {name}, {env.unwrapped.summary()['logged_off_share']:.0%} of the drivers left.")
