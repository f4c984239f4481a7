<?xml version="1.0"?>
<package format="3">
  <name>cpp_user</name>
  <version>0.0.0</version>
  <description>Uses the messages while depending on rotation_node alone.</description>
  <maintainer email="maintainers@users.noreply.rotationnode.example">Rotationnode maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>rotation_node</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
