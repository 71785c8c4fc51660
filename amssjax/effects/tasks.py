"""The names of the paper's kinds of edit, and of its reverb."""

import enum


class Task(enum.StrEnum):
    separate = "separate"
    mute = "mute"
    increase = "increase"
    decrease = "decrease"
    pan_left = "pan_left"
    pan_right = "pan_right"
    lowpass = "lowpass"
    highpass = "highpass"
    dereverb = "dereverb"
    reverb = "reverb"


PAPER_TASKS = tuple(task for task in Task if task != Task.reverb)
GAINS = (Task.increase, Task.decrease)
PANS = (Task.pan_left, Task.pan_right)
FILTERS = (Task.lowpass, Task.highpass)
REVERBS = (Task.reverb, Task.dereverb)
