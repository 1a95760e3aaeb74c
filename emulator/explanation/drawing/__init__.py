"""An explanation as one offline page with a map."""
