#include <iostream>

#include <rosidl_typesupport_cpp/service_type_support.hpp>
#include <rotation_node_msgs/srv/lookup_orientation.hpp>

int main()
{
  using Lookup = rotation_node_msgs::srv::LookupOrientation;
  Lookup::Response response;
  response.rotation.convention = "rpy deg";
  std::cout << rotation_node_msgs::msg::to_yaml(response.rotation);
  // Type support is in a library, so this needs the link and the loader's path to be right.
  return rosidl_typesupport_cpp::get_service_type_support_handle<Lookup>() == nullptr;
}
