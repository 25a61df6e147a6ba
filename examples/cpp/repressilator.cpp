// Prints one protein of the repressilator: from its equations, and over 100 stochastic cells.

#include <ecell/simulator.hpp>
#include <iostream>

int main(int argc, char** argv) try {
    auto model = ecell::Simulator::load(argc > 1 ? argv[1] : "examples/repressilator.xml");
    ecell::Request request{.duration = 100, .points = 6, .select = {"LacI"}};
    const ecell::Result smooth = model.simulate(request);

    request.options = {.method = "ssa", .seed = 1};
    const ecell::Ensemble cells = model.ensemble(request, {.runs = 100});

    std::cout << "time,LacI,LacI-mean,LacI-sd\n";
    for (std::size_t row = 0; row < smooth.time.size(); ++row) {
        std::cout << smooth.time[row] << ',' << smooth.values[row] << ',' << cells.mean.values[row]
                  << ',' << cells.deviation.values[row] << '\n';
    }
} catch (const ecell::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
