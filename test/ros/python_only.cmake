# Only Python uses these stand-ins, so the generators for C++ are left out.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
