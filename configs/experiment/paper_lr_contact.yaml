# @package _global_
# The protocol of paper_contact. With -m: the search over 20 learning rates, on all the training data.
defaults:
  - lr_search
  - paper_contact

grid:
  data.train_fraction: [1]
  seed: [0]
