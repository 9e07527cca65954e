"""From what a user asks for to its tori. A config, a command and a Python call all become a `Request`.

A `Study` is a request that has been checked. `stages` computes its tori, and knows nothing of files.
"""
