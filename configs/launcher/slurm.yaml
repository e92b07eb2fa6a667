# A SLURM job array. For your cluster, copy this file to DIR/launcher/NAME.yaml, edit it, and
# launch with `--config-dir DIR launcher=NAME`. Keys that you delete keep the values below.
name: slurm

partition: null        # null leaves these four to the cluster
account: null
qos: null
constraint: null

gpus: null             # for each job, whose runs are spread over them; null is trainer.devices, or none on the CPU
gpu_type: null         # such as a100
cpus: 4                # cores for each device of each run that trains at a time
memory_gb: 16          # for each run that trains at a time; null leaves it to the cluster
minutes: 240           # the time limit, as a plain number; a longer run saves, requeues and continues
concurrency: null      # jobs of one launch that may run at a time; null is no limit

runs_per_job: 1        # runs that share one job and its GPUs, and import the libraries once
runs_at_once: 1        # how many of those train side by side, each on the least busy GPU of the job

signal_seconds: 120    # how long before the time limit a run is told to save
max_requeues: 100      # after that many restarts, a job no longer requeues itself
max_array_size: null   # larger grids are split; null asks the cluster

setup: []              # shell lines that start each job, such as ['module load cuda']; never stored or logged
sbatch: {}             # further options, such as {mail-type: FAIL, exclude: node7, clusters: other}
