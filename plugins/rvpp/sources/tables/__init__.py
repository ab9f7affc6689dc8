"""Tables as people save them -> values by instant."""
