"""The scripts that `isolated` runs in a process of their own.

They import nothing of Fractile, so that they start quickly. Each has a function `parse`, of the
file's bytes and an order, which returns a reply that can be written as JSON.
"""
