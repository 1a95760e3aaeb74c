"""How nodes learn of change: watching their neighbours, and spreading what each has to report."""
