defaults:
  - _self_
  - trainer: default
  - logger: wandb
  - launcher: local
  # A model selects its task's data, and the data a robot. The command line has the last word.
  - robot: null
  - data: null
  - model: ecnn
  - experiment: null

seed: 0
group: null       # a subgroup, such as C2; null is the robot's default group
run_dir: null     # null names a folder in sweep_dir after what determines the result
sweep_dir: runs
grid: {}          # what -m sweeps over; presets fill it
