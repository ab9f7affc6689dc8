"""Reads tables as people save them. `read.read_table` is the way in, and these are its steps:

grid     bytes -> cells of text
header   cells -> a sheet, whose columns have names
read     a sheet -> the columns of a schema as numbers, flags and times, and the problems with them
"""
