"""A run's result in words. The summary of `fairmesh run` and the report page both take theirs from here.

The functions read a result and the settings as the plain data of a run folder, which may be of an earlier
release and lack some keys.
"""
