add_subdirectory(model)
add_subdirectory(lowering)
add_subdirectory(codegen)
add_subdirectory(algebra)
