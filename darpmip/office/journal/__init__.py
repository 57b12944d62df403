"""The journal: one SQLite file that records a running day, and from which its state follows.

An *event* is something that happened or that the dispatcher decided (`events`). An *entry* is an
event as it was recorded, with its time and its outcome (`entries`). Each entry also points to the
instance and the plan that held after it, so opening a journal needs no solver, and gives the very
plan that the drivers were given. `journal` holds the public class.
"""
