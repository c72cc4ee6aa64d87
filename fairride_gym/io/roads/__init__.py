"""Road networks: `forms` picks a reader, and each reader gives a `Draft` to `assembly`."""
