"""Our own grader, the `patch` method: features of each second, and a small network that reads them.

features.py     the 56 features, and what one channel remembers
extraction.py   runs bands.py, shapes.py, beats.py and waves.py, which work the features out
network.py      the network, its inputs and its outputs
grading.py      from the outputs to a score, a level and a cause
"""
