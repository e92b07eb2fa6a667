# With -m, each run is a process on this machine. trainer.threads sets the threads of each.
name: local
concurrency: null   # runs at a time; null fills the cores, or gives each GPU one run
