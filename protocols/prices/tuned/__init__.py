"""Protocol `tuned`: the paper's owners, prices and closed forms, with a step of its own for each variable."""
