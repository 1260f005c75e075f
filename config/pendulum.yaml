# An inverted pendulum of 1 kg and 1 m, with a torque at the pivot. It starts falling fast toward a
# wall at 1 rad. The law is gentle, and alone would hit the wall; the barrier brakes it in time.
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
      alpha: 8.0
    limits: {min: [-40.0], max: [40.0]}  # N m
    controller: safety_qp
    epsilon: 1.5
    rate: 200.0
    state_type: array
    command_type: array
    sim: {start: [0.5, 3.9]}
