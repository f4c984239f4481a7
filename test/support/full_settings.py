"""Settings that use every section, to vary and to damage."""

FULL = """\
conventions:
  aero: z-y-x deg
gravity_magnitude: 9.81
frames:
  Träger:
    parent: no
    translation: [0.00001, -0.3, 0.52]
    rotation: [90, 0, -90]
    convention: rpy deg
  cam.left:
    parent: Träger
    joint: {name: épaule, type: revolute, axis: [0.0, 1.0, 0.0]}
  link1:
    parent: no
    dh: {a: 0.25, alpha: 1.5707963267948966, d: 0.1625, theta: 0.0}
    joint: {name: follower, mimic: épaule, multiplier: -2}
tf: {listen: auto, publish: true}
streams:
  imu:
    input: {topic: imu/data, type: sensor_msgs/msg/Imu, world: NED, body: FRD, qos: {depth: 5}}
    target: {frame: Träger, yaw_offset_deg: 12.5, stddev: {orientation: 0.01}}
    outputs:
      imu: {topic: imu/data_base}
      rpy: {topic: imu/rpy, type: Vector3Stamped, convention: rpy deg}
chains:
  tool:
    frames: [no, Träger, cam.left]
    order: reference_first
    outputs:
      angles: {topic: tool/angles, type: RotationStamped, convention: aero}
# café"""
