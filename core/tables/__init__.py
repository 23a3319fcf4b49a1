"""Numbers, codes and origin-destination tables as people type and save them."""
