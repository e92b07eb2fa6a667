# @package _global_
# The protocol of paper_atlas. With -m: the search over 20 learning rates, on all the training data.
defaults:
  - lr_search
  - paper_atlas

grid:
  model.width: [512]
  data.train_fraction: [1]
  seed: [0]
