"""Background jobs.

Our own tables hold the truth: a job, its request, each finished chunk and its result, as plain
JSON. DBOS is the queue that hands chunks to workers. A task only names a chunk, so one that is
repeated does no harm, and one that is lost is queued again from the tables.
"""
