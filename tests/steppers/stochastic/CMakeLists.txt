ecell_add_test(bins_test SOURCES bins_test.cpp LIBRARIES ecell::steppers)
