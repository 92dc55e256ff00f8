"""What the service computes, apart from how it is asked: over HTTP, as a job or by command."""
