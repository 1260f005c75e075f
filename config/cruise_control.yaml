# Adaptive cruise control. A car of 1650 kg closes on one that drives at 20 m/s. It settles at
# that speed 40 m behind, and on the way keeps 1.8 s of headway and the speed limit of 27 m/s.
/**:
  ros__parameters:
    model:
      type: expression
      states: ["speed", "gap"]  # m/s and m
      f: ["-(0.1 + 5*speed + 0.25*speed^2) / 1650", "20 - speed"]  # drag; the gap's change
      g: ["1", "0"]
    goal: [20.0, 40.0]
    # clf.p is unset, so V comes from the Riccati equation at the goal.
    cbf:
      expressions: ["gap - 1.8*speed", "27 - speed"]
      alpha: 0.5
    limits: {min: [-4.0], max: [2.0]}  # m/s^2 from the engine and the brakes
    controller: safety_qp
    epsilon: 0.5
    rate: 50.0
    state_type: array
    command_type: array
    sim: {start: [24.0, 80.0]}
