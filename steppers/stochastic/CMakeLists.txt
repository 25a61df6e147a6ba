target_sources(ecell_steppers PRIVATE
    automatic_sampler.cpp
    bins.cpp
    channels.cpp
    direct_sampler.cpp
    envelope.cpp
    inspection.cpp
    leaping_sampler.cpp
    mixture.cpp
    monomial.cpp
    next_reaction_sampler.cpp
    rejection_sampler.cpp
    splitter.cpp
    stochastic_runner.cpp
    stochastic_steppers.cpp)
target_link_libraries(ecell_steppers PRIVATE Boost::headers)
