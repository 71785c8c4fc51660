"""The paper's language, in the notation of `notation.py`. An edit's first wording is canonical."""

# The paper's Audio Manipulation Language. It is matched to parse, and expanded to generate.
PAPER = """
      (separate | isolate | extract) <sources> {task=separate}
    | (mute | remove | get rid of | eliminate) <sources> {task=mute}
    | (increase {task=increase} | decrease {task=decrease}) the volume of <sources>
    | pan <sources> [completely {level=completely}]
      to the (left {task=pan_left} | right {task=pan_right}) side
    | apply (light {level=light} | medium {level=medium} | heavy {level=heavy} | )
      (lowpass {task=lowpass} | highpass {task=highpass}) to <sources>
    | remove reverb from <sources> {task=dereverb}
"""

# The canonical wordings of the paper's tasks with an amount, and of the benchmark's reverb.
EXTENSIONS = """
      (increase {task=increase} | decrease {task=decrease}) the volume of <sources> by <number> db
    | pan <sources> <number> % to the (left {task=pan_left} | right {task=pan_right})
    | apply (lowpass {task=lowpass} | highpass {task=highpass}) at <number> hz to <sources>
    | add reverb to <sources> {task=reverb}
"""
