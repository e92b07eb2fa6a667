# @package _global_
# The published Solo protocol. With -m: sample efficiency with both mirrors and with one, ten seeds.
defaults:
  - paper_solo

grid:
  model.width: [512]
  group: [null, C2]   # null is Solo's K4, so that these runs are shared with paper_solo
