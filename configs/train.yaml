defaults:
  - _self_
  - trainer: default
  - logger: wandb
  - launcher: local
  # A model selects its task's data, and the data a robot. The command line has the last word.
  - robot: null
  - data: null
  - model: ecnn
  - callbacks: null
  - experiment: null

seed: 0
group: null       # a subgroup, such as C2; null is the robot's default group
run_dir: null     # null names a folder in sweep_dir after what determines the result
sweep_dir: runs
init_from: null   # a run folder whose best weights this run starts from
on_code_change: null   # after an edit of your own classes: new trains beside the old run, accept keeps it
callbacks: {}     # NAME: {_target_: a Lightning callback, its arguments}
grid: {}          # what -m sweeps over; presets fill it
