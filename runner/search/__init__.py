"""An exact search on many workers.

One `Scheduler` shares out the open blocks among workers. A worker is a thread of this process, a
thread of a child process, or a node of a Ray cluster. A node runs a scheduler of its own over its
threads and processes. All of them take an `Order` and answer with a `Report`.
"""
