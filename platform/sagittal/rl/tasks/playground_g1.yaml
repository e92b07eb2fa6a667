# MuJoCo Playground's joystick task for the G1, with 29 joints.
robot: g1
joints: file  # left leg, right leg, waist, left arm, right arm
legs: [left, right]
default_pose:
  ".*_hip_pitch_joint": -0.312
  ".*_knee_joint": 0.669
  ".*_ankle_pitch_joint": -0.363
  ".*_shoulder_pitch_joint": 0.2
  left_shoulder_roll_joint: 0.2
  right_shoulder_roll_joint: -0.2
  ".*_elbow_joint": 0.6
  waist_pitch_joint: 0.073
observations:
  state:
    linvel: vector
    gyro: pseudovector
    gravity: vector
    command: planar_velocity
    joint_angles: joint_offsets
    joint_vel: joint_values
    last_act: joint_offsets
    phase: {type: leg_phases, functions: [cos, sin], by: function}
  privileged_state:
    noisy_linvel: vector
    noisy_gyro: pseudovector
    noisy_gravity: vector
    command: planar_velocity
    noisy_joint_angles: joint_offsets
    noisy_joint_vel: joint_values
    last_act: joint_offsets
    phase: {type: leg_phases, functions: [cos, sin], by: function}
    gyro: pseudovector
    accelerometer: vector
    gravity: vector
    linvel: vector
    global_angvel: pseudovector  # in the world frame, which is mirrored with the robot
    joint_angles: joint_offsets
    joint_vel: joint_values
    root_height: scalar
    actuator_force: joint_values
    contact: leg_values
    feet_vel: leg_vectors
    feet_air_time: leg_values
actions: {type: joint_offsets, scale: 0.5}
