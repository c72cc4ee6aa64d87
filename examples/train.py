"""Train a λ-controller into a new folder under runs/. Needs the `train` extra."""

from fairride_agents import train_ppo

# Only a taste: leave out `steps` for a full run. Add network= and trips= for your own city.
controller = train_ppo("FairRide-v0", steps=3_000, seed=0)
for point in controller.training["curve"]:
    print(f"after {point['steps']:,} steps: validation welfare {point['score']:.1f} s")
