# Training stops at the first of these limits. Giving one on the command line lifts the other.
max_steps: null
max_epochs: null
val_check_interval: null   # steps between validations; null is one epoch
first_validation: null     # validate after this step too, then ever more rarely, up to that interval
patience: null             # stop after this many intervals without a better loss

accelerator: auto
devices: 1                 # more than one trains with DDP, and they share each batch
precision: 32-true
tf32: null                 # true lets a recent NVIDIA GPU train in TF32; scores never use it
threads: null              # CPU threads of each process; null shares out the cores
gradient_clip_val: null

log_every_n_steps: 100
checkpoint_seconds: 60     # the most training that a crash can cost
enable_progress_bar: true
figures: true              # draw the test predictions
