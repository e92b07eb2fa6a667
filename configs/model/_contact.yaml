# @package _global_
# What all contact models share. Keys of `model` that are not listed here go to the network.
# With data=regression, the values in _regression_budget.yaml take the place of those after the commas.
defaults:
  - override /data: contact

model:
  _target_: ${oc.select:regression.task,sagittal.models.ContactTask}
  name: ???
  network: ???
  lr: ${oc.select:regression.learning_rate,1e-3}
  schedule: cosine
  weight_decay: 0.0
  augment: false

trainer:
  max_steps: ${oc.select:regression.steps,2000}
  val_check_interval: ${oc.select:regression.interval,500}
  first_validation: ${oc.select:regression.first_interval,null}
