"""Set covering, which total flow capture and route node coverage share."""
