"""One module an operation. Each defines `OPERATION`, which `operations.table` collects."""
