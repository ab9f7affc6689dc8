"""Tables as people save them -> values by instant. `read.py` joins the steps, in this order:

cells    bytes -> rows of text
header   which row is the header, and which column tells the time
shapes   a shape such as "a row a day" -> a row for each period
rows     which rows and columns hold the series
placing  each row's instant, by the first recogniser that fits
units    the header's unit -> MW or EUR/MWh
"""
