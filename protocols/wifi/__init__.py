"""The baseline `wifi`: link-state routing by airtime, with no allocation and no slots."""
