# Links of the frame tree. Each gives child_frame_id in header.frame_id.
geometry_msgs/TransformStamped[] transforms
