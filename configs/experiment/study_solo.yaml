# @package _global_
# Solo's momentum at a small budget. With -m: three models, and `emlp` with one mirror of the two.
defaults:
  - _study
  - override /robot: solo
  - override /model: emlp

mirrors: both
subgroup: {one: {emlp: C2}}   # the other models run once

group: ${oc.select:subgroup.${mirrors}.${model.name},null}
model: {width: 128, lr: 2e-2}   # every model's search chose this rate, with either group
data: {samples: 50000}
trainer: {max_steps: 2000, first_validation: 25, val_check_interval: 250, patience: 4}

grid:
  model: [mlp, mlp_aug, emlp]
  mirrors: [both, one]
  data.train_fraction: [0.0625, 0.125, 0.25, 0.5, 1]
