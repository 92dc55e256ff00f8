"""From a user's file to records: the right values, or a message that names the cause.

`formats` turns bytes into a grid of cells, `tables` finds the table in it and the role of each
column, and `cells` turns text into numbers and dates.
"""
