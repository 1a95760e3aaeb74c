"""`medium.reception = "sinr"`: signals fade with distance, interference adds up, and bits err by chance."""
