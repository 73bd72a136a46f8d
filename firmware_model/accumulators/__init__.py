"""The four accumulators of the two papers, each in a file that can be read beside its equation.

saturation.py    Saadi's F1
scaled_mean.py   Saadi's F2
peaks.py         Saadi's F3
activity.py      Firoozabadi's high-frequency noise and baseline wander

filters.py gives F2 and F3 their input, minute.py runs Saadi's three, and bayes.py classifies them.
"""
