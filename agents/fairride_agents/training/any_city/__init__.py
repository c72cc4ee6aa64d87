"""Training the network of `lookahead="learned"`, in the training cities alone.

A table of values is learned in each of many markets, and one network is fitted to them all.
"""
