# Lets a CMake package reach the messages by the name that it depends on.
include(CMakeFindDependencyMacro)
find_dependency(rotation_node_msgs)
set(rotation_node_TARGETS ${rotation_node_msgs_TARGETS})
