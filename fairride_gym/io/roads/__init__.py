"""Road networks: `reader` picks the form, and every form gives a `Draft` to `assembly`."""
