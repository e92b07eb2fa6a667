# @package _global_
# study_contact, with the learning rates that the search chose on the simulated recordings.
# If you have downloaded the official ones, give data.path the folder of `data.py simulate --out`.
defaults:
  - study_contact

chosen_lr: {cnn: 3e-3, cnn_aug: 3e-3, ecnn: 3e-3, ecnn_soft: 3e-3, legnet: 1e-2}

grid:
  model: [cnn, cnn_aug, ecnn, legnet, height]
