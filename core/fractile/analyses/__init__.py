"""One module an operation, with its options, its plan, and the public function that runs that.

The service calls the same plans, and adds rows.
"""
