cmake_minimum_required(VERSION 3.22)
project(cpp_user)

find_package(ament_cmake REQUIRED)
find_package(rotation_node REQUIRED)

add_executable(cpp_user main.cpp)
target_link_libraries(cpp_user ${rotation_node_TARGETS})
install(TARGETS cpp_user DESTINATION lib/${PROJECT_NAME})

ament_package()
