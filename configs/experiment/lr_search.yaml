# @package _global_
# With -m: 20 learning rates for any model, evenly spaced in their logarithm. Choose by validation loss.
grid:
  model.lr: [1.0e-5, 1.44e-5, 2.07e-5, 2.98e-5, 4.28e-5, 6.16e-5, 8.86e-5, 1.27e-4, 1.83e-4, 2.64e-4,
             3.79e-4, 5.46e-4, 7.85e-4, 1.13e-3, 1.62e-3, 2.34e-3, 3.36e-3, 4.83e-3, 6.95e-3, 1.0e-2]
