cmake_minimum_required(VERSION 3.13...3.25)
project(example LANGUAGES C)

add_subdirectory(.. rlnc)
add_executable(example example.c)
target_link_libraries(example PRIVATE rlnc)
