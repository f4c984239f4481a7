# Makes every part of the build use one Python: the one that was named, or else colcon's.
if(NOT Python3_EXECUTABLE AND PYTHON_EXECUTABLE)
  set(Python3_EXECUTABLE "${PYTHON_EXECUTABLE}")
elseif(NOT Python3_EXECUTABLE)
  find_program(colcon_script colcon)
  if(colcon_script)
    file(STRINGS "${colcon_script}" first_line LIMIT_COUNT 1)
    if(first_line MATCHES "^#!(/[^ ]*/python[0-9.]*)$")
      set(Python3_EXECUTABLE "${CMAKE_MATCH_1}")
    endif()
  endif()
endif()
find_package(Python3 REQUIRED COMPONENTS Interpreter Development)

# Humble reads these older names, and would search for each of them separately.
set(PYTHON_EXECUTABLE "${Python3_EXECUTABLE}" CACHE FILEPATH "")
set(PYTHON_LIBRARY "${Python3_LIBRARY_RELEASE}" CACHE FILEPATH "")
set(PYTHON_INCLUDE_DIR "${Python3_INCLUDE_DIRS}" CACHE PATH "")
