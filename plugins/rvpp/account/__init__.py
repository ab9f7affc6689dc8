"""One account of the day: facts -> position -> operation -> money. Nothing here touches a file, network or clock."""
