"""What can be played: rules, trained controllers and users' own models."""
