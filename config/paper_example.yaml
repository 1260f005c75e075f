# The example of Mestres and Cortes: x' = x + u, from (1, 9) around one disc to the origin.
/**:
  ros__parameters:
    model: {type: linear, a: [1.0, 0.0, 0.0, 1.0], b: [1.0, 0.0, 0.0, 1.0]}
    goal: [0.0, 0.0]
    clf: {p: [1.0, 0.0, 0.0, 1.0], decay: 1.0}
    cbf: {alpha: 1.0}
    obstacles: {circles: [0.0, 4.0, 2.0]}
    controller: safety_qp
    epsilon: 0.01
    rate: 200.0
    sim: {start: [1.0, 9.0]}
