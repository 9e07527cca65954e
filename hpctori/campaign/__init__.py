"""A campaign computes a study into a folder: on many ranks, in shards, with checkpoints, and over many jobs.

It turns tori into stored records, and knows a family only through `families.family.Family`.
"""
