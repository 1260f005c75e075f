# A point mass in the plane, driven by its acceleration. The input does not appear in the
# derivative of the circle's h, so the circle is lifted to a barrier of second order.
/**:
  ros__parameters:
    model:
      type: linear
      states: ["x", "y", "vx", "vy"]  # m and m/s; ROS reads a bare y as true
      a: [0.0, 0.0, 1.0, 0.0,
          0.0, 0.0, 0.0, 1.0,
          0.0, 0.0, 0.0, 0.0,
          0.0, 0.0, 0.0, 0.0]
      b: [0.0, 0.0,
          0.0, 0.0,
          1.0, 0.0,
          0.0, 1.0]
    goal: [0.0, 0.0, 0.0, 0.0]
    # clf.p is unset, so V comes from the Riccati equation.
    cbf: {alpha: 2.0}
    obstacles: {circles: [0.0, 4.0, 2.0]}
    controller: safety_qp
    epsilon: 0.2
    rate: 100.0
    state_type: array
    command_type: array
    sim: {start: [1.0, 9.0, 0.0, 0.0]}
