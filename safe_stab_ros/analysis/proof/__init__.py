"""The certificate of the region of attraction. Start at `prove.py`.

hypotheses   ../hypotheses.py lists them; obstructions.py names one that fails at the goal
the goal     near_goal.py proves a small cube
the rest     shells/ and boxes/ grow the level from there, within an effort.py budget
the hold     held/ turns each of these into a statement about one period
"""
