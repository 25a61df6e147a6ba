#include "steppers/device/ode/work.hpp"

#include <algorithm>

namespace ecell::device {

const Formulas& System::formulas(const Lazy<Formulas>& place, std::span<const NodeId> roots,
                                 const Switches& held) const {
    return place.get([&] {
        return Formulas::of(*machine_, equations_->graph(), roots,
                            {equations_->moves, equations_->moving(), held});
    });
}

const Formulas& System::rates() const {
    return formulas(rates_, equations_->whole.rates, equations_->switches);
}

const Formulas& System::live_rates() const {
    return formulas(live_rates_, equations_->whole.rates, {});
}

const Formulas& System::denominators() const {
    return formulas(denominators_, equations_->denominators, equations_->switches);
}

const Matrix& System::matrix() const {
    return matrix_.get([&] {
        return Matrix::of(*machine_, equations_->graph(), equations_->whole.rates,
                          {equations_->moves, equations_->moving(), equations_->switches});
    });
}

Work::Work(const System& shared, double rtol)
    : system(&shared),
      queue(shared.machine()),
      size(index_of(shared.equations().size())),
      stride(aligned(size)),
      grid(queue.grid(size)),
      vectors(queue.zeros(index_of(std::size_t{Vector::count} * stride))),
      // Below this, the estimates of error are made of rounding.
      relative(std::max(rtol, 2e-14)),
      held_rates_(queue, shared.rates()) {}

void Work::transfer(Archive& archive) {
    const Machine& machine = queue.machine();
    archive.require(archive.copy(machine.lanes) == machine.lanes &&
                        archive.copy(machine.height) == machine.height,
                    "they ran on another kind of device");
    archive(vectors, parameters.version, is_live, counts, held_rates_);
    archive.within(y, 1);
    if (archive.copy(live_rates_.has_value())) {
        archive(live_rates_ ? *live_rates_ : live_rates_.emplace(queue, system->live_rates()));
    }
}

void Work::read(int vector, std::span<double> values) {
    queue.read(vectors, static_cast<std::size_t>(vector) * stride, values);
}

void Work::write(int vector, std::span<const double> values, std::size_t first) {
    queue.write(vectors, static_cast<std::size_t>(vector) * stride + first, values);
}

Evaluation& Work::rates() {
    if (is_live && !live_rates_) {
        live_rates_.emplace(queue, system->live_rates());
    }
    Evaluation& evaluation = is_live ? *live_rates_ : held_rates_;
    evaluation.prepare(queue, parameters);
    return evaluation;
}

void Work::run_rates() {
    ++counts.rate_evaluations;
    rates().run(queue);
}

void Work::evaluate(Evaluation& evaluation, double t, int vector) {
    evaluation.prepare(queue, parameters);
    launch(Task::load_input, evaluation.cells(), vector, t);
    evaluation.run(queue);
}

double Work::largest(const Buffer& cells, Cell first) {
    queue.launch(Task::find_largest, grid, {cells, first, size, queue.parts()});
    return queue.results(grid, 1)[0];
}

}  // namespace ecell::device
