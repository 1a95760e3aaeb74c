"""Data traffic without slots: packets go hop by hop through the DCF."""
