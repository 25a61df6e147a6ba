target_sources(ecell_emc PRIVATE
    checkpoint.cpp container.cpp description.cpp objects.cpp recording.cpp standing.cpp steppers.cpp)
