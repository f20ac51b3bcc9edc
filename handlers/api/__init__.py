"""Every operation of the command line, for Python, by task.

Modules are imported where they are used, so that a stored read starts quickly.
"""
