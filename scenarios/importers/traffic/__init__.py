"""Who sends to whom: gateways, downloads for homes, and given or drawn services."""
