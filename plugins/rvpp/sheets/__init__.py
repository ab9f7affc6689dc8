"""Tables as people save them -> text and numbers. What the cells mean is for their readers."""
