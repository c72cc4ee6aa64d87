"""Road networks: `reader` picks the form, and every form ends in `assembly`."""
