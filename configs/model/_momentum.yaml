# @package _global_
# What all momentum models share. Keys of `model` that are not listed here go to the network.
# With data=regression, the values in _regression_budget.yaml take the place of those after the commas.
defaults:
  - override /data: momentum

model:
  _target_: ${oc.select:regression.task,sagittal.models.MomentumTask}
  name: ???
  network: ???
  lr: ${oc.select:regression.learning_rate,2.4e-3}
  schedule: cosine
  weight_decay: 0.0
  augment: false

trainer:
  max_steps: ${oc.select:regression.steps,20000}
  val_check_interval: ${oc.select:regression.interval,1000}
  first_validation: ${oc.select:regression.first_interval,null}
