# An inverted pendulum of 1 kg and 1 m, with a torque at the pivot. It starts falling toward a
# wall at 1 rad, and must come upright without touching either wall.
/**:
  ros__parameters:
    model:
      type: expression
      states: ["theta", "omega"]  # rad from upright, and rad/s
      f: ["omega", "9.81*sin(theta) - 0.1*omega"]
      g: ["0", "1"]
    goal: [0.0, 0.0]
    # clf.p is unset, so V comes from the Riccati equation at the goal.
    cbf:
      expressions: ["1 - theta", "1 + theta"]
      alpha: 5.0
    limits: {min: [-25.0], max: [25.0]}  # N m
    controller: safety_qp
    epsilon: 0.5
    rate: 200.0
    state_type: array
    command_type: array
    sim: {start: [0.6, 1.8]}
