"""Recognise data that were read from a file wrongly, and name the likely cause and its remedy.

A function named `check_...` raises an error for data that cannot be fitted. One named
`..._messages` yields the text of a warning for data that can be fitted, but are probably not what
the user meant. In all of them, `what` is the phrase that names the column to the user.
"""
