# The example's task: a Mini Cheetah with its knees inward, Isaac Lab's 48 observations and a trot's clock.
robot: mini_cheetah
joints: [RF_abduction, RF_hip, RF_knee, LF_abduction, LF_hip, LF_knee,
         RH_abduction, RH_hip, RH_knee, LH_abduction, LH_hip, LH_knee]
legs: [RF, LF, RH, LH]
default_pose: {".F_hip": -0.8, ".F_knee": 1.6, ".H_hip": 0.8, ".H_knee": -1.6}
observations:
  policy:
    base_lin_vel: vector
    base_ang_vel: pseudovector
    projected_gravity: vector
    velocity_commands: planar_velocity
    joint_pos: joint_offsets
    joint_vel: joint_values
    last_action: joint_offsets
    clock: {type: gait_clock, phases: {RF: 0.0, LF: 0.5, RH: 0.5, LH: 0.0}}
actions: {type: joint_offsets, scale: 0.25}
