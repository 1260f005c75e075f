"""What any filter has, and cautious guesses for what neither Nav2's file nor a bag may tell."""

from safe_stab_ros.config.drafting.draft import Draft, Rank

RADIUS = 0.25  # [m] a little more than most indoor robots
MARGIN = 0.03  # [m] a cheap lidar's noise
SPEEDS = {"vx": 0.25, "vy": 0.25, "w": 1.0}  # [m/s, rad/s] a TurtleBot's
ACCELERATIONS = {"vx": 0.5, "vy": 0.5, "w": 1.5}  # [m/s^2, rad/s^2] a sluggish base's
LATENCY = 0.15  # [s] a serial link, and a motor's speed loop
RATE = 20.0  # [Hz] slow odometry
ALPHA = 5.0  # [1/s] with which braking begins about 0.2 s before it has to
STOP_PUB_TIMEOUT = 2.0  # [s] as in Nav2's bringup
TO_MEASURE = "--bag measures it on a recorded drive"
NO_MOUNT = "not set, so tf must place the sensor; without tf, and for a simulation, write it here"


def set_defaults(draft: Draft) -> None:
    draft.set("model.type", "unicycle", Rank.GUESSED, "a guess: it cannot drive sideways")
    guess = "a GUESS: measure the body, and write its radius or its robot.footprint"
    draft.set("robot.radius", RADIUS, Rank.GUESSED, guess)
    draft.set("robot.margin", MARGIN, Rank.CHOSEN, "a default: room for a cheap lidar's noise")
    for axis, speed in SPEEDS.items():
        draft.set_axis("limits.min", axis, -speed, Rank.GUESSED, "a slow guess")
        draft.set_axis("limits.max", axis, speed, Rank.GUESSED, "a slow guess")
        guess = f"a low guess; {TO_MEASURE}"
        draft.set_axis("robot.acceleration", axis, ACCELERATIONS[axis], Rank.GUESSED, guess)
    draft.set("robot.latency", LATENCY, Rank.GUESSED, f"a guess; {TO_MEASURE}")
    draft.set("rate", RATE, Rank.GUESSED, f"a guess at the odometry's rate; {TO_MEASURE}")
    draft.set("command_type", "twist", Rank.GUESSED, "a guess; from Kilted on it is twist_stamped")
    for name, value, reason in (
        ("controller", "safety_filter", "change each command as little as is safe"),
        ("nominal.source", "topic", "the commands come on cmd_vel_in"),
        ("nominal.steer", False, "only slow down, as Nav2's monitor does; true also steers aside"),
        ("cbf.alpha", ALPHA, "a smaller value brakes earlier"),
        ("tracking.enabled", True, "allow for where moving things are going"),
        ("stop_pub_timeout", STOP_PUB_TIMEOUT, "an idle node lets go of cmd_vel"),
    ):
        draft.set(name, value, Rank.CHOSEN, f"a default: {reason}")


def complete(draft: Draft) -> None:
    """Add what follows from the rest."""
    if not draft.get("scan.enabled") and not draft.get("sensors.names"):
        draft.add_sensor("scan", "scan", "scan", Rank.GUESSED, "a guess: a lidar on `scan`")
    for group in ("scan", *(f"sensors.{name}" for name in draft.get("sensors.names") or ())):
        draft.set(f"{group}.pose", None, Rank.GUESSED, NO_MOUNT)
    if fastest := draft.figures()["limits.max"].value:
        ahead = [min(fastest[0], 2.0), *[0.0] * (len(draft.axes) - 1)]
        draft.set("sim.nominal", ahead, Rank.CHOSEN, "for `safe-stab simulate`: full speed ahead")
    latency = draft.get("robot.latency")
    draft.set("sim.delay", latency, Rank.CHOSEN, "for `safe-stab simulate`: robot.latency")
