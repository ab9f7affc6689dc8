"""One account of the day: facts -> position -> dispatch -> money. Nothing here touches a file, network or clock."""
