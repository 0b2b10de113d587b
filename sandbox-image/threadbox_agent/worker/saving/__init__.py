"""
Saves what cells have made, and restores it in the thread's next sandbox.

A snapshot names the functions that rebuild its values, so one that has been released keeps its module and its name.
"""
