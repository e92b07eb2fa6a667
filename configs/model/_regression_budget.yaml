# @package _global_
# What every model takes on regression data, in the place of its own task's values. configs/data/regression.yaml
# lists this file in its defaults, and so may a data config of your own.
regression:
  task: sagittal.models.RegressionTask
  learning_rate: 3e-3
  steps: 3000
  interval: 200              # steps between validations
  first_interval: 25         # and before the first: a short log overfits early
  convolution_channels: 32   # the CNN's width
  dropped_share: 0.0         # and its dropout
